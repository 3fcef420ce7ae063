import { once } from 'node:events';
import { createServer } from 'node:http';
import captures from './captures.json';

/** A record that a real serializer wrote. infra/src/registry/serializers/capture.mjs makes them. */
export function captured(language, framing, name) {
  const { value, headers } = captures.records[language][framing][name];
  const decoded = Object.entries(headers).map(([key, base64]) => [key, Buffer.from(base64, 'base64')]);
  return { value: Buffer.from(value, 'base64'), headers: Object.fromEntries(decoded) };
}

/** Serves the schemas that those serializers registered. Every subject is soft-deleted, as Confluent's registry has it. */
export async function serveCaptures() {
  const requests = [];
  const server = createServer((request, response) => {
    requests.push(request.url);
    const found = captures.schemas.find(({ id, guid, subject, version }) =>
      [
        `/schemas/ids/${id}`,
        `/schemas/guids/${guid}`,
        `/subjects/${subject}/versions/${version}?deleted=true`,
      ].includes(request.url),
    );
    const answer = request.url === '/subjects' ? [] : found;
    response.writeHead(answer ? 200 : 404, { 'content-type': 'application/json' });
    response.end(JSON.stringify(answer ?? { error_code: 40403 }));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const stop = () => server.close().closeAllConnections();
  return { url: `http://127.0.0.1:${server.address().port}`, requests, stop };
}
