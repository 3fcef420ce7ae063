import * as z from 'zod';
import { PROBLEM_TYPE, problemSchema } from './problems';
import type { Route } from './route';

/** OpenAPI 3.1, whose schemas are the JSON Schema that zod writes. */
export function openApiOf(title: string, routes: readonly Route[]): Record<string, unknown> {
  const paths: Record<string, Record<string, object>> = {};
  for (const route of routes) (paths[route.path] ??= {})[(route.method ?? 'GET').toLowerCase()] = operationOf(route);
  return {
    openapi: '3.1.0',
    info: { title, version: '1' },
    paths,
    components: {
      securitySchemes: { key: { type: 'http', scheme: 'bearer' } },
      responses: { problem: { description: 'Why not.', content: { [PROBLEM_TYPE]: mediaOf(problemSchema) } } },
    },
  };
}

function operationOf(route: Route): object {
  const { summary, audience, params, query, body, response, mediaTypes = ['application/json'] } = route;
  const content = mediaTypes.map((type) => [type, mediaOf(type === 'application/json' ? response : z.string())]);
  return {
    summary,
    security: audience === 'anyone' ? [] : [{ key: [] }],
    parameters: [...parametersOf('path', params), ...parametersOf('query', query)],
    requestBody: body && { required: true, content: { 'application/json': mediaOf(body) } },
    responses: {
      200: { description: summary, content: Object.fromEntries(content) as object },
      default: { $ref: '#/components/responses/problem' },
    },
  };
}

function parametersOf(place: 'path' | 'query', shape: z.ZodRawShape = {}): object[] {
  const { properties = {}, required = [] } = z.toJSONSchema(z.object(shape), { io: 'input' });
  return Object.entries(properties).map(([name, property]) => {
    const { description, ...schema } = property as z.core.JSONSchema.JSONSchema;
    return { name, in: place, required: required.includes(name), description, schema };
  });
}

function mediaOf(schema: z.ZodType): object {
  return { schema: { ...z.toJSONSchema(schema, { io: 'input' }), $schema: undefined } };
}
