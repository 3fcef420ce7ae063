export { LiveLookups } from './live-lookups';
export { fileLookupsOf, withLookupFiles } from './lookup-files';
export {
  expectLookupTopics,
  isLookupTopic,
  lookupTopicSpecs,
  refuseTopicLookups,
  warningsOfLostHistory,
} from './lookup-topics';
export { type LookupReport, lookupTables, type SharedLookup } from './shared-lookups';
export { SteppedLookups } from './stepped-lookups';
