import type { FastifyReply, FastifyRequest } from 'fastify';
import * as z from 'zod';
import type { Audience, Caller, Gate } from './access';
import { Download } from './download';
import { Problem } from './problems';

/** What `/openapi.json` says of a route. Requests and answers are held to the same schemas. */
interface Contract<Params extends z.ZodRawShape, Query extends z.ZodRawShape, Response extends z.ZodType> {
  /** GET, unless given. */
  readonly method?: 'GET' | 'POST';
  /** Such as `/v1/tables/{table}/rows`. */
  readonly path: string;
  readonly summary: string;
  readonly audience: Audience;
  /** Whether the pages of any site may call it. */
  readonly crossOrigin?: boolean;
  readonly params?: Params;
  /** Any other parameter is refused: a misspelt filter must not pass for no filter. */
  readonly query?: Query;
  /** Only described. The route reads its own body, with `readBody`. */
  readonly body?: z.ZodType;
  readonly response: Response;
  /** Media types that it can answer in, if not just `application/json`. */
  readonly mediaTypes?: readonly string[];
}

export interface Call {
  readonly caller: Caller;
  readonly gate: Pick<Gate, 'expectKey'>;
  /** Aborts when the connection closes. */
  readonly signal: AbortSignal;
  readonly request: FastifyRequest;
  readonly reply: FastifyReply;
}

export interface Route extends Contract<z.ZodRawShape, z.ZodRawShape, z.ZodType> {
  answer(call: Call): Promise<unknown>;
}

type Parsed<Shape extends z.ZodRawShape> = z.output<z.ZodObject<Shape>>;
type Frozen<T> = T extends object ? { readonly [Key in keyof T]: Frozen<T[Key]> } : T;
type Answer<Response extends z.ZodType> = Frozen<z.input<Response>> | Download;

/** Declares a route. To refuse a request, `handle` throws a `Problem`. */
export function route<Params extends z.ZodRawShape, Query extends z.ZodRawShape, Response extends z.ZodType>(
  contract: Contract<Params, Query, Response>,
  handle: (
    call: Call & { readonly params: Parsed<Params>; readonly query: Parsed<Query> },
  ) => Promise<Answer<Response>> | Answer<Response>,
): Route {
  const [parseParams, parseQuery] = [parserOf(contract.params), parserOf(contract.query)];
  return {
    ...contract,
    async answer(call) {
      const { params, query } = call.request;
      const answer = await handle({ ...call, params: parseParams(params), query: parseQuery(query) });
      if (!(answer instanceof Download)) contract.response.parse(answer);
      return answer;
    },
  };
}

function parserOf<Shape extends z.ZodRawShape>(shape = {} as Shape): (given: unknown) => Parsed<Shape> {
  const schema = z.strictObject(shape);
  const known = Object.keys(shape).join(', ') || 'none';
  const explain = (issue: z.core.$ZodIssue): string =>
    issue.code === 'unrecognized_keys'
      ? `Unknown parameter ${issue.keys.join(', ')}. This route takes: ${known}`
      : [...issue.path, issue.message].join(': ');

  return (given) => {
    for (const [name, value] of Object.entries(given as object)) {
      if (Array.isArray(value)) throw new Problem(400, `${name}: given more than once`);
    }
    const result = schema.safeParse(given);
    if (result.success) return result.data as Parsed<Shape>;
    throw new Problem(400, result.error.issues.map(explain).join('; '));
  };
}
