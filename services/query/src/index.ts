export { startQueryService } from './query-service';
