export { csvLine } from './csv-line';
export { codePageAdvice } from './encodings';
export type * from './options';
export { type EventChunk, nameOfFile, readEventFile } from './read-event-file';
export { readTextFile } from './read-text-file';
