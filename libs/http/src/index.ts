export { type AccessRules, type ApiKey, type Caller, expectAccount, parseApiKeys } from './access';
export { Download } from './download';
export { Problem } from './problems';
export { type Route, route } from './route';
export { type HttpServer, type HttpServerOptions, startHttpServer } from './server';
