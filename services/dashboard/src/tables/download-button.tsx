import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { type Params, queryOf } from '../address';
import { currentKey } from '../api/key';
import { inPageWords } from '../api/page-words';
import { tablePath } from '../api/request';

const FRAME = 'download';

/**
 * The browser fetches the file itself, and so writes it to disk as it arrives. A key goes in the body of a form, since a
 * link cannot set a header. Both aim at a hidden frame, which loads only if the answer is not a file.
 */
export function DownloadButton({ table, query }: { table: string; query: Params }): VNode {
  const [failure, setFailure] = useState<string>();
  const address = tablePath(table, 'rows') + queryOf({ ...query, format: 'csv' });
  const key = currentKey();
  const onClick = (): void => setFailure(undefined);
  return (
    <>
      {failure && (
        <span class="bad" role="alert">
          {failure}
        </span>
      )}
      {key === undefined ? (
        <a class="button" href={address} target={FRAME} onClick={onClick}>
          Download CSV
        </a>
      ) : (
        <form method="post" action={address} target={FRAME}>
          <input type="hidden" name="key" value={key} />
          <button onClick={onClick}>Download CSV</button>
        </form>
      )}
      <iframe name={FRAME} hidden onLoad={({ currentTarget }) => setFailure(failureIn(currentTarget))} />
    </>
  );
}

function failureIn({ contentDocument: page }: HTMLIFrameElement): string | undefined {
  if (page?.URL === 'about:blank') return undefined;
  try {
    const { detail } = JSON.parse(page?.querySelector('pre')?.textContent ?? '') as { detail: string };
    return inPageWords(detail);
  } catch {
    return 'The download did not begin: the query service does not answer.';
  }
}
