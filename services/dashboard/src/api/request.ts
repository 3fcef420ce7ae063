import { type Params, queryOf } from '../address';
import { currentKey, refuseKey } from './key';
import { inPageWords } from './page-words';

export class RequestError extends Error {
  /** `status` is undefined if there was no answer. */
  constructor(
    message: string,
    readonly status?: number,
  ) {
    super(message);
  }
}

/** Whether the same question would be refused again. */
export function isFinal({ status }: RequestError): boolean {
  return status === 400 || status === 403;
}

/** `path` is relative to the page. It rejects with the service's reason. */
export async function request(path: string, query: Params, signal?: AbortSignal): Promise<Response> {
  const key = currentKey();
  const headers: HeadersInit = key === undefined ? {} : { authorization: `Bearer ${key}` };
  const response = await fetch(path + queryOf(query), { headers, signal }).catch(() => {
    throw new RequestError('The query service does not answer.');
  });
  if (response.ok) return response;
  const problem = (await response.json().catch(() => null)) as { detail?: string } | null;
  const detail = inPageWords(problem?.detail ?? `The answer had the status ${response.status}.`);
  if (response.status === 401) refuseKey(detail);
  throw new RequestError(detail, response.status);
}

export function tablePath(table: string, route: 'extent' | 'rows' | 'series' | 'totals' | 'heatmap'): string {
  return `v1/tables/${encodeURIComponent(table)}/${route}`;
}
