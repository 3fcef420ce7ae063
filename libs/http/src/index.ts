export { type AccessRules, type ApiKey, type Caller, expectAccount, parseApiKeys } from './access';
export { readBody } from './body';
export { Download } from './download';
export { Problem } from './problems';
export { type Call, type Route, route } from './route';
export { type HttpServer, type HttpServerOptions, startHttpServer } from './server';
