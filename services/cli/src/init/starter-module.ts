import type { PipelineDefinition } from '@windrow/pipeline';
import { parse } from 'yaml';

/** The starter file's pipeline, written with the builder. It is made of that file, so that the two cannot differ. */
export function starterModule(yaml: string, path: string): string {
  const { name, input, fields = {}, tables = {}, ...options } = parse(yaml) as PipelineDefinition;
  const { topics, visitor = 'visitor', split, ...others } = input;
  const keyOptions = { ...others, ...(input.visitor === undefined && { anonymous: true }) };
  const isCommonJs = /\.cjs$/i.test(path);
  const lines = [
    isCommonJs ? "const { pipeline } = require('windrow');" : "import { pipeline } from 'windrow';",
    '',
    "// The name is the Postgres schema, and the prefix of the pipeline's own topics.",
    `const app = pipeline(${literal(name)}, ${literal(options)});`,
    '',
    '// With a schema, as in stream(topics, { schema: z.object({ ... }) }), events are checked and every step is typed.',
    `const events = app.stream(${literal(topics)})${split === undefined ? '' : flatMapOf(split, fields)};`,
    '',
    '// filter, map and flatMap go before keyBy. The key says whose event it is, and tables can use these fields.',
    `const keyed = events.keyBy(${literal(visitor)}, {`,
    ...membersOf(keyOptions, '  '),
    '  fields: {',
    ...membersOf(fields, '    '),
    '  },',
    '});',
    ...Object.entries(tables).flatMap(([table, { groupBy, window, columns, ...rest }]) => [
      '',
      'keyed',
      `  .groupBy(${groupBy.map(literal).join(', ')})`,
      `  .windowedBy(${literal(window)})`,
      '  .aggregate({',
      ...membersOf(columns, '    '),
      '  })',
      `  .toTable(${[table, ...(Object.keys(rest).length > 0 ? [rest] : [])].map(literal).join(', ')});`,
    ]),
    '',
    isCommonJs ? 'module.exports = app;' : 'export default app;',
  ];
  return `${lines.join('\n')}\n`;
}

/** If fields read the record around an event, the event takes it along under the key `envelope`. */
function flatMapOf(split: string | true, fields: object): string {
  const keys = split === true ? [] : split.split('.');
  const array = `record${keys.map((key) => `[${literal(key)}]`).join('')}`;
  const withEnvelope = `[...${array}].map((event) => ({ ...event, envelope: record }))`;
  return `.flatMap((record) => ${JSON.stringify(fields).includes('"envelope":') ? withEnvelope : `[...${array}]`})`;
}

function membersOf(object: object, indent: string): string[] {
  return Object.entries(object).map((member) => `${indent}${memberOf(member)},`);
}

function memberOf([key, value]: [string, unknown]): string {
  return `${/^[a-z_]\w*$/i.test(key) ? key : literal(key)}: ${literal(value)}`;
}

function literal(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(literal).join(', ')}]`;
  if (typeof value === 'string') return /^[ -&(-[\]-~]*$/.test(value) ? `'${value}'` : JSON.stringify(value);
  if (typeof value !== 'object' || value === null) return String(value);
  if ('envelope' in value && typeof value.envelope === 'string') return literal(`envelope.${value.envelope}`);
  return `{ ${Object.entries(value).map(memberOf).join(', ')} }`;
}
