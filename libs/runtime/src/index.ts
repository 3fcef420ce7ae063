export { type Clock, systemClock } from './clock';
export { OperatorError, UnavailableError, UsageError } from './errors';
export { createLogger, type Logger } from './logger';
