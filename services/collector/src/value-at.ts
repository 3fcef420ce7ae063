import type { PathStep } from '@windrow/events';
import { parsePath } from '@windrow/fields';
import { elementsOf, keyOfText, type Members, membersOf, type Raw, textOf } from './raw-json';

/** What a pipeline would find at a path: the key of that very name, or else a nested one. Null and "" are absent. */
export function valueAt(members: Members | undefined, path: string): Raw | undefined {
  return (
    given(members?.get(path)) ??
    (path.includes('.') ? follow(members, path.split('.')) : undefined) ??
    (path.includes('[') ? follow(members, parsePath(path) ?? []) : undefined)
  );
}

function follow(members: Members | undefined, [first, ...rest]: readonly PathStep[]): Raw | undefined {
  return given(rest.reduce(inside, typeof first === 'string' ? members?.get(first) : undefined));
}

function inside(outer: Raw | undefined, step: PathStep): Raw | undefined {
  if (outer === undefined) return undefined;
  const container = unquoted(outer).trim();
  if (!container.startsWith('[')) return typeof step === 'string' ? membersOf(container)?.get(step) : undefined;
  const elements = elementsOf(container, Infinity) ?? [];
  if (typeof step === 'string') return /^\d+$/.test(step) ? elements.at(Number(step)) : undefined;
  return elements.find((element) => unquoted(membersOf(element)?.get(step.key) ?? '') === step.value);
}

/** A path also leads into JSON that is held in a string. */
function unquoted(raw: Raw): Raw {
  const text = textOf(raw);
  return text === undefined ? raw : keyOfText(text);
}

function given(value: Raw | undefined): Raw | undefined {
  return value === 'null' || value === '""' ? undefined : value;
}
