export { type AccessRules, type Caller, expectAccount, parseApiKeys } from './access';
export { readBody } from './body';
export { Download } from './download';
export { Problem } from './problems';
export { type Call, route, type Route } from './route';
export { type HttpServer, startHttpServer } from './server';
