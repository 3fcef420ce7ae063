export { checkBrokers, checkDatabasePassword, checkRegistryUrl, isDatabaseUrl } from './addresses';
export { type Clock, systemClock } from './clock';
export { explainListenError, OperatorError, UnavailableError, UsageError } from './errors';
export { createLogger, type Logger } from './logger';
export { AWS_REGION, checkSaslExtensions, checkTokenUrl } from './logins';
export { SeededRandom } from './seeded-random';
