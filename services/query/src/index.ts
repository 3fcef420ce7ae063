export { type QueryService, type QueryServiceOptions, startQueryService } from './query-service';
