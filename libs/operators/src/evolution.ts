export const NEW_TABLE = 'Add a table of another name, fill it with `windrow rebuild`, and remove this one.';
export const NEW_PIPELINE = 'Run the new file under another name beside this one, then `windrow reset` the old.';

/** Stored values are read by position. So a name that goes leaves a hole, and new ones join at the end. */
export function keepPlaces(was: readonly (string | null)[], wanted: readonly (string | null)[]): (string | null)[] {
  return [...was.map((name) => (wanted.includes(name) ? name : null)), ...wanted.filter((name) => !was.includes(name))];
}
