import type { ComponentChildren, VNode } from 'preact';
import { isFinal } from '../api/request';
import type { Answer } from '../api/use-answer';

interface AnsweredProps<T> {
  readonly answer: Answer<T>;
  /** What is being loaded, as in "the report". */
  readonly of: string;
  /** The same view at its defaults, for a request that was refused over a control which only its answer shows. */
  readonly resetLink?: string;
  readonly children: (value: T) => ComponentChildren;
}

/** Shows an answer, or that it is on its way, or why there is none. Figures that could not be renewed say so. */
export function Answered<T>({ answer: { value, error, isStale }, of, resetLink, children }: AnsweredProps<T>): VNode {
  if (value === undefined && error) {
    return (
      <div class="state failed" role="alert">
        <b>Cannot show {of}</b>
        <p>{error.message}</p>
        {resetLink && error.status === 400 && <a href={resetLink}>Reset this view</a>}
      </div>
    );
  }
  if (value === undefined)
    return (
      <div class="state loading" role="status">
        Loading {of}…
      </div>
    );
  return (
    <div class="answered" aria-busy={isStale}>
      {error && (
        <p class="outdated" role="alert">
          <b>Not up to date.</b> {error.message} {!isFinal(error) && 'Trying again.'}
        </p>
      )}
      {children(value)}
    </div>
  );
}

export function Empty({ title, children }: { title: string; children?: ComponentChildren }): VNode {
  return (
    <div class="state">
      <b>{title}</b>
      {children && <p>{children}</p>}
    </div>
  );
}

export function Notice({
  tone,
  title,
  children,
}: {
  tone: 'good' | 'warning' | 'neutral';
  title: string;
  children: ComponentChildren;
}): VNode {
  return (
    <div class={`notice ${tone}`} role={tone === 'warning' ? 'alert' : undefined}>
      <i aria-hidden="true">{{ good: '✓', warning: '!', neutral: 'i' }[tone]}</i>
      <div>
        <h2>{title}</h2>
        {children}
      </div>
    </div>
  );
}
