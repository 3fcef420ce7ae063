// The ways round a change that `apply` refuses. Each keeps the history, and says how much of it the new part gets.
const FILLED = '`windrow rebuild` fills that as far back as Kafka holds the input.';

export const NEW_TABLE = `Add a table of another name in its place. ${FILLED} Postgres keeps this one's rows until \`apply --drop\`.`;
export const NEW_COLUMN = `Keep this column as it was, and add one of another name. ${FILLED}`;
export const NEW_PIPELINE =
  'Run the new file under another name, which counts only the input that Kafka still holds. ' +
  "The old pipeline's tables keep the earlier history, unless you `windrow reset` it.";

/** Stored values are read by position. So a name that goes leaves a hole, and new ones join at the end. */
export function keepPlaces(was: readonly (string | null)[], wanted: readonly (string | null)[]): (string | null)[] {
  return [...was.map((name) => (wanted.includes(name) ? name : null)), ...wanted.filter((name) => !was.includes(name))];
}
