import { readBody, type Route } from '@windrow/http';

const BODY_LIMITS = { maxBytes: 16_384, hold: (): void => undefined };

/**
 * A route that admits any key, for a browser's form. Only a link or a form lets a browser write a file to disk as it arrives, and
 * neither can set a header. A link would put the key into histories and logs, so a form posts it in its body.
 */
export function formRoute(route: Route): Route {
  return {
    ...route,
    method: 'POST',
    summary: 'As GET, for a form that holds the key in its field `key`',
    audience: 'write key',
    async answer(call) {
      const form = new URLSearchParams(String(await readBody(call.request.raw, BODY_LIMITS)));
      const key = form.get('key') || /^bearer +(\S+)$/i.exec(call.request.headers.authorization ?? '')?.[1];
      const caller = call.gate.expectKey(key, "in the form's field `key`");
      return route.answer({ ...call, caller });
    },
  };
}
