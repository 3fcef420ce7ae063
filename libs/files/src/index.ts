export { csvLine } from './csv-line';
export { type EventChunk, type EventFileOptions, readEventFile } from './read-event-file';
export { readTextFile } from './read-text-file';
