export { EXERCISE_TOPIC, exercisePipeline } from './exercise/pipeline';
export { differences, OnePassModel, type Outcome } from './exercise/one-pass-model';
export { ExerciseTraffic } from './exercise/traffic';
export { simulate, type SimulationResult } from './simulate';
