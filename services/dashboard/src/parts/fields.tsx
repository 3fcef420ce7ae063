import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';

export type Option = string | readonly [value: string, label: string];

interface SelectProps {
  readonly label: string;
  readonly value: string;
  readonly options: readonly Option[];
  readonly onChange: (value: string) => void;
  /** Given if there is no choice. */
  readonly whyFixed?: string;
  /** `bare` shows no label, and `inline` shows it to the left. */
  readonly class?: string;
}

/** A value that is not among the options, as one from a URL may be, is shown all the same. */
export function Select({ label, value, options, onChange, whyFixed, class: kind = '' }: SelectProps): VNode {
  const pairs = options.map((option) => (typeof option === 'string' ? [option, option] : option));
  if (!pairs.some(([known]) => known === value)) pairs.unshift([value, value]);
  return (
    <label class={`field ${kind}`}>
      <span>{label}</span>
      <select
        aria-label={label}
        disabled={whyFixed !== undefined}
        title={whyFixed}
        value={value}
        onChange={(event) => onChange(event.currentTarget.value)}
      >
        {pairs.map(([known, text]) => (
          <option key={known} value={known}>
            {text}
          </option>
        ))}
      </select>
    </label>
  );
}

interface InputProps {
  readonly label: string;
  readonly value: string;
  readonly type?: 'text' | 'number' | 'datetime-local';
  readonly placeholder?: string;
  /** On Enter, or on leaving. Half of a date is not worth a query. */
  readonly onCommit: (value: string) => void;
  readonly class?: string;
}

export function Input({ label, value, type = 'text', placeholder, onCommit, class: kind = '' }: InputProps): VNode {
  const [draft, setDraft] = useState(value);
  useEffect(() => setDraft(value), [value]);
  const commit = ({ value: typed }: HTMLInputElement): void => {
    if (typed !== value) onCommit(typed);
  };
  return (
    <label class={`field ${kind}`}>
      <span>{label}</span>
      <input
        type={type as 'text'}
        placeholder={placeholder}
        value={draft}
        onInput={(event) => setDraft(event.currentTarget.value)}
        onBlur={(event) => commit(event.currentTarget)}
        onKeyDown={(event) => event.key === 'Enter' && commit(event.currentTarget)}
      />
    </label>
  );
}
