// The whole state of a view is in the URL's fragment, as in #/tables?table=pages&step=hour.
import { useEffect, useState } from 'preact/hooks';

export type Params = Readonly<Record<string, string | undefined>>;

export interface Address {
  readonly page: string;
  readonly params: Params;
}

export function useAddress(): Address {
  const [address, setAddress] = useState(currentAddress);
  useEffect(() => {
    const update = (): void => setAddress(currentAddress());
    update();
    addEventListener('hashchange', update);
    return () => removeEventListener('hashchange', update);
  }, []);
  return address;
}

/** Another view. Only the time zone comes along. */
export function linkTo(page: string, params: Params = {}): string {
  return `#/${page}${queryOf({ ...params, tz: currentAddress().params.tz })}`;
}

/** This view, changed. A place in a list of rows means nothing once anything else has changed. */
export function linkWith(changes: Params): string {
  const { page, params } = currentAddress();
  return `#/${page}${queryOf({ ...params, cursor: undefined, ...changes })}`;
}

export function change(changes: Params): void {
  location.assign(linkWith(changes));
}

/** Writes down a default that live data could change, with no new step in the history. */
export function pin(changes: Params): void {
  location.replace(linkWith(changes));
}

/** With its `?`, and without the parameters that are empty. */
export function queryOf(params: Params): string {
  const given = Object.entries(params).filter((entry): entry is [string, string] => Boolean(entry[1]));
  return given.length === 0 ? '' : `?${new URLSearchParams(given)}`;
}

function currentAddress(): Address {
  const [, page = '', query = ''] = /^#\/([^?]*)(.*)$/.exec(location.hash) ?? [];
  return { page, params: Object.fromEntries([...new URLSearchParams(query)].filter(([, value]) => value !== '')) };
}
