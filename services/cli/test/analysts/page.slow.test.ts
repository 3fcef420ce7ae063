// Runs every query of docs/analysts.md, as it is printed, on what examples/shop.yaml makes of a shop's events.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Client } from 'pg';
import { parse } from 'yaml';
import { eventually, ROOT, Site } from '../site';
import { answersOf } from './answers';
import { shopEvents } from './shop-events';

const PAGE = readFileSync(join(ROOT, 'docs/analysts.md'), 'utf8');
const EVENTS = shopEvents(1);
const ANSWERS = answersOf(EVENTS);
const QUERIES = queriesOf(PAGE);

/** Each statement and command, with its section and its place there. A block of any other kind is one query too. */
function queriesOf(page) {
  return page.split(/^#+ /m).flatMap((section) => {
    const title = section.split('\n')[0];
    return [...section.matchAll(/^ *```(.*)\n([^]*?)^ *```/gm)]
      .flatMap(([, language, block]) =>
        block
          .split(language === 'sql' ? ';' : /(?<!\\)\n/)
          .filter((text) => text.trim() !== '')
          .map((text) => ({ title, language, text })),
      )
      .map((query, at) => ({ ...query, at }));
  });
}

function unchecked(page) {
  return queriesOf(page).filter(({ title, at }) => ANSWERS[title]?.[at] === undefined);
}

/** The path and query that a command asks for. Only forms that a shell and curl would leave as they are will do. */
function requestOf(command) {
  const parameter = /(?: \\\n)? +(?:-d (\w+)=([\w.,-]+)|--data-urlencode '(\w+)=([^']+)')/g;
  const [, path] = /^curl -G localhost:8080([\w/]+)$/.exec(command.replace(parameter, ''));
  const pairs = [...command.matchAll(parameter)].map((match) => match.slice(1).filter(Boolean));
  return `${path}?${new URLSearchParams(pairs)}`;
}

/** Postgres gives every number as text, and the service every decimal. */
function withNumbers(json) {
  return JSON.parse(json, (_, value) => (typeof value === 'string' && /^-?\d+(\.\d+)?$/.test(value) ? +value : value));
}

let site, psql, serviceUrl;

beforeAll(async () => {
  site = new Site(parse(readFileSync(join(ROOT, 'examples/shop.yaml'), 'utf8')));
  const sent = EVENTS.map((event) => ({ ...event, truth: undefined }));
  // In two runs, so that sessions, sketches, funnels and joins go on from stored rows and state.
  for (const part of [sent.slice(0, sent.length / 2), sent.slice(sent.length / 2)]) {
    await site.send(part);
    await site.windrow('run', '--drain');
  }
  await site.sql('create role windrow_read_$schema; grant usage on schema $schema to windrow_read_$schema');
  await site.windrow('apply');
  const service = site.start('serve', ['--port', '0']);
  serviceUrl = await eventually(() => /http:\/\/127\.0\.0\.1:\d+/.exec(service.stderr)[0]);
  psql = new Client({
    connectionString: site.env.DATABASE_URL,
    options: '-c timezone=America/Los_Angeles',
    types: { getTypeParser: () => String },
  });
  await psql.connect();
  await psql.query(`set role windrow_read_${site.name}`);
});

afterAll(async () => {
  await psql?.end();
  await site.sql('drop owned by windrow_read_$schema; drop role windrow_read_$schema');
  await site.close();
});

test('the page has an answer here for every query, and a query for every answer', () => {
  expect(unchecked(PAGE)).toEqual([]);
  expect(QUERIES).toHaveLength(Object.values(ANSWERS).flat().length);
  expect(PAGE.replace(/```[^]*?```/g, '')).not.toMatch(/\b(select|curl) |~~~/);
  expect(unchecked(`${PAGE}\n\`\`\`sql\nselect 1\n\`\`\`\n`)).toHaveLength(1);
});

test('the example passes `check` without a warning, and refuses none of the events', async () => {
  const { code, stdout, stderr } = await site.start('check').ended;
  expect([code, stderr, stdout]).toEqual([0, '', expect.not.stringMatching(/warning/i)]);
  expect(await site.sql('select detail from $schema.rejects')).toEqual([]);
});

test.each(QUERIES)('$title: query $at, in $language', async ({ title, at, language, text }) => {
  if (language === 'sql') {
    const { rows } = await psql.query(text.replace(/\bshop\./g, `${site.name}.`));
    expect(withNumbers(JSON.stringify(rows))).toEqual(ANSWERS[title][at]);
  } else {
    const response = await fetch(serviceUrl + requestOf(text));
    expect(withNumbers(await response.text())).toMatchObject(ANSWERS[title][at]);
  }
});
