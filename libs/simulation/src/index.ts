export { differences, OnePassModel, type Outcome } from './exercise/one-pass-model';
export { EXERCISE_TOPIC, exercisePipeline, REBUILT_OPERATORS, withNewerOperators } from './exercise/pipeline';
export { ExerciseTraffic } from './exercise/traffic';
export { simulate } from './simulate';
export { differencesInCopies } from './exercise/copies';
