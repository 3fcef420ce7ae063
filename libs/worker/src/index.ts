export { applyPlan } from './apply-plan';
export { Drain, type DrainProgress } from './drain';
export { inputExtents, inputPartitions } from './inputs';
export { removeTopics } from './remove-topics';
export { runTask, type TaskJob, type TaskPorts, type TaskRunner } from './run-task';
export { setUp } from './set-up';
export { Worker, type WorkerOptions } from './worker';
