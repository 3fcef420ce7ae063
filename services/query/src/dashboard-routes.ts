import { readdirSync, readFileSync } from 'node:fs';
import { extname, join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { Problem, type Route, route } from '@windrow/http';
import * as z from 'zod';

const ASSET_TYPES: Readonly<Record<string, string>> = {
  '.js': 'text/javascript',
  '.css': 'text/css',
  '.svg': 'image/svg+xml',
};

/** The dashboard's own files. They need no key, as they hold no data: the page asks for one, and calls the API. */
export function dashboardRoutes(directory: string, site: string | undefined): Route[] {
  const page = readFileSync(join(directory, 'index.html'));
  const assets = new Map(
    readdirSync(join(directory, 'assets')).map((name) => {
      const plain = readFileSync(join(directory, 'assets', name));
      return [name, { plain, packed: gzipSync(plain) }];
    }),
  );
  const policy = [
    "default-src 'none'",
    ...['script', 'style', 'img', 'connect'].map((kind) => `${kind}-src 'self'`),
    // A download is a form that is posted into a hidden frame.
    `frame-src 'self' ${site ?? ''}`.trimEnd(),
    "form-action 'self'",
    "base-uri 'none'",
    "frame-ancestors 'none'",
  ].join('; ');

  const file = { audience: 'anyone', response: z.instanceof(Buffer) } as const;
  return [
    route({ ...file, path: '/', summary: 'The dashboard', mediaTypes: ['text/html'] }, ({ reply }) => {
      reply.type('text/html; charset=utf-8');
      reply.headers({ 'content-security-policy': policy, 'referrer-policy': 'no-referrer' });
      return page;
    }),
    route(
      {
        ...file,
        path: '/assets/{name}',
        summary: 'A script, style sheet or image of the dashboard',
        params: { name: z.string() },
        mediaTypes: Object.values(ASSET_TYPES),
      },
      ({ params: { name }, request, reply }) => {
        const asset = assets.get(name);
        if (asset === undefined) throw new Problem(404, 'This version of the dashboard has no such file.');
        reply.type(`${ASSET_TYPES[extname(name)]}; charset=utf-8`);
        // A name holds the hash of its file.
        reply.headers({ 'cache-control': 'max-age=31536000, immutable', vary: 'accept-encoding' });
        if (!/\bgzip\b/.test(String(request.headers['accept-encoding']))) return asset.plain;
        reply.header('content-encoding', 'gzip');
        return asset.packed;
      },
    ),
  ];
}
