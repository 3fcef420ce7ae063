export { CallTracker } from './call-tracker';
export { CheckedAggregate, MAX_STATE_BYTES, type StoredState } from './checked-aggregate';
export { CodeFault } from './code-fault';
export { isModulePath, loadModule, localFilesOf } from './load-module';
export { type Site, siteOfCall } from './sites';
export { type Outcome, type Output, StepRunner } from './step-runner';
export type { AggregateFunctions, Step, UserCode } from './user-code';
