import type { VNode } from 'preact';
import type { Field } from '../api/answers';
import { Select } from '../parts/fields';
import { type Group, NAMED, type Part, type Rule, type Test, TESTS, testsFor } from './filter-tree';

const MAX_DEPTH = 3;

interface EditorProps<Edited> {
  readonly part: Edited;
  readonly fields: readonly Field[];
  readonly onChange: (part: Edited) => void;
}

export function newRule([{ name, type }]: readonly Field[]): Rule {
  return { kind: 'rule', not: false, subject: type === 'map' ? `${name}.` : name, test: 'is', value: '' };
}

export function GroupEditor({
  part: group,
  fields,
  onChange,
  depth = 1,
}: EditorProps<Group> & { depth?: number }): VNode {
  const setParts = (parts: Part[]): void => onChange({ ...group, parts });
  const inner: Group = {
    kind: group.kind === 'and' ? 'or' : 'and',
    not: false,
    parts: [newRule(fields), newRule(fields)],
  };
  return (
    <div class="filter-group" role="group" aria-label="Conditions">
      {group.parts.map((part, index) => {
        const replace = (changed: Part): void => setParts(group.parts.with(index, changed));
        return (
          <div class="filter-row">
            <div class="joiner">
              {index === 1 ? (
                <Select
                  label="Join with"
                  class="bare"
                  value={group.kind}
                  options={['and', 'or']}
                  onChange={(kind) => onChange({ ...group, kind: kind as Group['kind'] })}
                />
              ) : (
                <span class="muted">{index === 0 ? 'Where' : group.kind}</span>
              )}
            </div>
            <button
              type="button"
              class="toggle"
              aria-pressed={part.not}
              onClick={() => replace({ ...part, not: !part.not })}
            >
              not
            </button>
            {part.kind === 'rule' ? (
              <RuleEditor part={part} fields={fields} onChange={replace} />
            ) : (
              <GroupEditor part={part} fields={fields} onChange={replace} depth={depth + 1} />
            )}
            <button
              type="button"
              class="plain remove"
              aria-label="Remove"
              onClick={() => setParts(group.parts.toSpliced(index, 1))}
            >
              ×
            </button>
          </div>
        );
      })}
      <div class="filter-adders">
        <button type="button" class="plain" onClick={() => setParts([...group.parts, newRule(fields)])}>
          + Condition
        </button>
        {depth < MAX_DEPTH && (
          <button type="button" class="plain" onClick={() => setParts([...group.parts, inner])}>
            + Group
          </button>
        )}
      </div>
    </div>
  );
}

function RuleEditor({ part: rule, fields, onChange }: EditorProps<Rule>): VNode {
  const [name] = rule.subject.split('.');
  const type = fields.find((field) => field.name === name)?.type;
  const chooseField = (chosen: string): void => {
    const field = fields.find((it) => it.name === chosen);
    if (field) onChange({ ...newRule([field]), not: rule.not });
  };
  const text = (label: string, value: string, onInput: (typed: string) => void): VNode => (
    <input
      aria-label={label}
      placeholder={type === 'boolean' ? 'true or false' : label}
      required
      value={value}
      onInput={(event) => onInput(event.currentTarget.value)}
    />
  );
  return (
    <div class="filter-rule">
      <Select
        label="Field"
        class="bare"
        value={name}
        options={fields.map((field) => field.name)}
        onChange={chooseField}
      />
      {type === 'map' &&
        text('Key', rule.subject.slice(name.length + 1), (key) => onChange({ ...rule, subject: `${name}.${key}` }))}
      {name !== NAMED && (
        <Select
          label="Test"
          class="bare"
          value={rule.test}
          options={testsFor(type).map((test) => [test, TESTS[test]])}
          onChange={(test) => onChange({ ...rule, test: test as Test })}
        />
      )}
      {rule.test !== 'exists' && text('Value', rule.value, (value) => onChange({ ...rule, value }))}
    </div>
  );
}
