import { hostOf } from '@windrow/fields';
import type { FieldList } from './field-list';
import type { SampledKey } from './key-census';
import { allNamed, ownName, words } from './key-names';
import { mostlyMatches, withFallbacks } from './key-values';
import { keysAt, type Shape } from './known-shapes';
import type { Starter } from './starter';

const URLS = words`url page_url current_url page_location href request_uri uri page path page_path`;
const REFERRERS = words`referrer referer page_referrer http_referer referrer_url`;
const USER_AGENTS = words`user_agent ua http_user_agent raw_user_agent`;
const LIKE_A_URL = /^(https?:\/)?\/|^[\w-]+(\.[\w-]+)+\//;
const REQUEST_LINE = /^[A-Z]+ \S+ HTTP\//;

/** Declares the fields of a web page's events, if the keys, which are all text, have what they come from. */
export function guessPages(
  keys: readonly SampledKey[],
  shape: Shape | undefined,
  list: FieldList,
): Pick<Starter, 'page' | 'source' | 'likelyHost'> {
  const choose = (known: readonly string[] | undefined, guessed: readonly SampledKey[]): SampledKey[] =>
    keysAt(keys, known).length > 0 ? withFallbacks(keysAt(keys, known)) : guessed.slice(0, 1);
  const urlLike = keys.filter((key) => mostlyMatches(key, LIKE_A_URL));
  const referrers = choose(shape?.referrer, allNamed(keys, REFERRERS));
  const others = urlLike.filter(
    (key) => key.steps.length === 1 && !/ref|im(g|age)|avatar|icon|file/.test(ownName(key)),
  );
  const urls = choose(shape?.url, [...allNamed(urlLike, URLS), ...others]);
  const request = keys.find((key) => mostlyMatches(key, REQUEST_LINE));
  const userAgent = allNamed(keys, USER_AGENTS).at(0) ?? keys.find((key) => mostlyMatches(key, /^Mozilla\/\d/));

  const url =
    urls.length > 0
      ? list.read(urls, shape && 'url')
      : request && list.add(['url'], { type: 'text', from: [list.read([request])], extract: '^[A-Z]+ ([^ ]+)' });
  const referrer = referrers.length > 0 ? list.read(referrers, shape && 'referrer') : undefined;
  const page = url && list.add(['page', 'page_path'], { type: 'text', derive: 'page', from: [url] });
  const source =
    url && referrer && list.add(['source', 'traffic_source'], { type: 'text', derive: 'source', referrer, url });
  if (userAgent !== undefined) {
    const from = [list.read([userAgent], shape && 'user_agent')];
    for (const derive of ['browser', 'device'] as const)
      list.add([derive, `agent_${derive}`], { type: 'text', derive, from });
  }
  const namesItsSite = urls.length > 0 && !mostlyMatches(urls[0], /^\//);
  return { page, source, likelyHost: source && !namesItsSite ? commonestHost(referrers[0]) : undefined };
}

function commonestHost({ values }: SampledKey): string | undefined {
  const counts = new Map<string, number>();
  for (const [value, count] of values) {
    const host = hostOf(value)?.replace(/^www\./, '');
    if (host !== undefined) counts.set(host, (counts.get(host) ?? 0) + count);
  }
  return [...counts].sort((a, b) => b[1] - a[1]).at(0)?.[0];
}
