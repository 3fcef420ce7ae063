import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Params } from '../address';
import { request, RequestError, tablePath } from '../api/request';

/** The browser needs the file's address for as long as it takes to start saving. */
const KEEP_FILE_MS = 60_000;

/** A plain link could not carry the key. */
export function DownloadButton({ table, query }: { table: string; query: Params }): VNode {
  const [state, setState] = useState<{ isBusy?: boolean; failure?: string }>({});
  const download = async (): Promise<void> => {
    setState({ isBusy: true });
    try {
      const file = await (await request(tablePath(table, 'rows'), { ...query, format: 'csv' })).blob();
      const href = URL.createObjectURL(file);
      Object.assign(document.createElement('a'), { href, download: `${table}.csv` }).click();
      setTimeout(() => URL.revokeObjectURL(href), KEEP_FILE_MS);
      setState({});
    } catch (error) {
      setState({
        failure: error instanceof RequestError ? error.message : 'The download broke off, so nothing was saved.',
      });
    }
  };
  return (
    <>
      {state.failure && (
        <span class="bad" role="alert">
          {state.failure}
        </span>
      )}
      <button disabled={state.isBusy} onClick={() => void download()}>
        {state.isBusy ? 'Downloading…' : 'Download CSV'}
      </button>
    </>
  );
}
