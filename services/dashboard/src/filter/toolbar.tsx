import type { ComponentChildren, VNode } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import { change } from '../address';
import type { Field } from '../api/answers';
import { GroupEditor, newRule } from './filter-builder';
import { type Group, readFilter, writeFilter } from './filter-tree';

interface ToolbarProps {
  /** What a filter may test. */
  readonly fields: readonly Field[];
  readonly where?: string;
  /** How the API understood `where`. */
  readonly inEnglish?: string;
  readonly children: ComponentChildren;
}

/** A page's controls, and its filter: in words while it is in force, and as a form while it is being changed. */
export function Toolbar({ fields, where, inEnglish, children }: ToolbarProps): VNode {
  const [draft, setDraft] = useState<Group>();
  const opener = useRef<HTMLButtonElement>(null);
  useEffect(() => setDraft(undefined), [where]);

  const open = (): void => {
    const group = readFilter(where);
    if (group.not) setDraft({ kind: 'and', not: false, parts: [group] });
    else setDraft(group.parts.length > 0 ? group : { ...group, parts: [newRule(fields)] });
  };
  const close = (): void => {
    setDraft(undefined);
    opener.current?.focus();
  };
  const apply = (event: Event): void => {
    event.preventDefault();
    change({ where: draft && writeFilter(draft) });
    close();
  };

  return (
    <>
      <div class="toolbar">
        {children}
        {fields.length > 0 && (
          <button
            ref={opener}
            class={where ? 'in-force' : undefined}
            aria-expanded={draft !== undefined}
            onClick={draft ? close : open}
          >
            Filter
          </button>
        )}
      </div>
      {draft && (
        <form
          class="card filter"
          aria-label="Filter"
          onSubmit={apply}
          onKeyDown={(event) => event.key === 'Escape' && close()}
        >
          <GroupEditor part={draft} fields={fields} onChange={setDraft} />
          <div class="controls">
            <button class="primary">Apply</button>
            <button type="button" onClick={close}>
              Cancel
            </button>
          </div>
        </form>
      )}
      {where && !draft && (
        <p class="filter-words">
          <span>
            <span class="muted">Only where</span> {inEnglish ?? where}
          </span>
          <button class="plain" onClick={() => change({ where: undefined })}>
            Clear
          </button>
        </p>
      )}
    </>
  );
}
