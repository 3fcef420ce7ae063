export { csvLine } from './csv-line';
export { type CellGuess, guessCell } from './csv/guess-cell';
export { SNOWPLOW_COLUMNS } from './csv/snowplow-columns';
export { codePageAdvice } from './encodings';
export type * from './options';
export { readAhead } from './read-ahead';
export { type EventChunk, nameOfFile, readEventFile } from './read-event-file';
export { readTextFile } from './read-text-file';
