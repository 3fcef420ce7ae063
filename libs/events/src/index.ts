export * from './event-batch';
export * from './values';
