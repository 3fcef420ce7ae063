import type { Plan, Problem } from '@windrow/plan';
import { UsageError } from '@windrow/runtime';
import { type Document, isAlias, isMap, isNode, isScalar, isSeq, LineCounter, parseDocument, visit } from 'yaml';
import { checkAndCompile } from './compile-pipeline';

/** Bounds what aliases can expand to. The parser's default would refuse one window shared by a hundred tables. */
const MAX_ALIAS_COUNT = 2000;

/** In place of the parser's own words, where those speak to a programmer or leave out the cure. */
const SYNTAX_MESSAGES: Partial<Record<string, string>> = {
  MULTIPLE_DOCS: 'A file holds one pipeline. Move this one to a file of its own.',
  RESOURCE_EXHAUSTION: 'This is nested too deep.',
};

const QUOTED_OR_INVISIBLE = /(?<![\w\\])(?:"(?:[^"\\\n]|\\.)*"|'[^'\n]*')|[\u00a0\u202f\u200b\ufeff]/g;

interface Located {
  readonly offset: number;
  readonly message: string;
}

/** Compiles YAML or JSON. Throws a `UsageError` with a line `file:line:column: message` for each problem. */
export function parsePipeline(text: string, fileName: string): Plan {
  const lineCounter = new LineCounter();
  const source = asTyped(text);
  const document = parseDocument(source, {
    lineCounter,
    prettyErrors: false,
    merge: true,
    logLevel: 'error',
    uniqueKeys: false, // The parser's check takes the square of a mapping's size. See `checkKeys`.
  });
  const result = compileDocument(document, source);
  if (!Array.isArray(result)) return result;

  const lines = result
    .sort((a, b) => a.offset - b.offset)
    .map(({ offset, message }) => {
      const { line, col } = lineCounter.linePos(offset);
      return `${fileName}:${line}:${col}: ${message}`;
    });
  throw new UsageError([...new Set(lines)].join('\n'));
}

/** Undoes what editors, web pages and chats do to text. Every line keeps its number, and quoted text its spaces. */
function asTyped(text: string): string {
  return text
    .normalize()
    .replace(/^\ufeff/, '')
    .replace(/\r\n?/g, '\n')
    .replace(/^```\w* *$/gm, '')
    .replace(QUOTED_OR_INVISIBLE, (found) => (found.length > 1 ? found : /\p{Zs}/u.test(found) ? ' ' : ''));
}

function compileDocument(document: Document, source: string): Plan | Located[] {
  const syntaxProblems = [...document.errors, ...document.warnings].map(({ pos, code, message }) => ({
    offset: pos[0],
    message: SYNTAX_MESSAGES[code] ?? `${message}.`,
  }));
  if (syntaxProblems.length > 0) return tabsAsIndent(source) ?? syntaxProblems;
  if (document.contents === null)
    return [{ offset: 0, message: 'The file is empty. It needs name, input and tables.' }];

  const problems = [...checkKeys(document), ...checkAliases(document), ...checkQuotes(document)];
  if (problems.length > 0) return problems;
  keepNumbersAsWritten(document);
  let json: unknown;
  try {
    json = document.toJS({ maxAliasCount: MAX_ALIAS_COUNT });
  } catch (error) {
    return [{ offset: 0, message: `${(error as Error).message}.` }];
  }

  const result = checkAndCompile(json);
  if (!Array.isArray(result)) return result;
  return result.map((problem) => ({ offset: offsetOf(problem, document), message: problem.message }));
}

/** One tab makes the parser misjudge the lines around it too, so its other findings would only mislead. */
function tabsAsIndent(source: string): Located[] | undefined {
  const tabs = /^\s*\{/.test(source) ? [] : [...source.matchAll(/^ *\t[ \t]*[^\s#]/gm)];
  if (tabs.length === 0) return undefined;
  return tabs.map(({ index }) => ({ offset: index, message: 'YAML is indented with spaces. Replace the tab.' }));
}

function checkKeys(document: Document): Located[] {
  const problems: Located[] = [];
  visit(document, {
    Map(_key, map) {
      const seen = new Set<string>();
      for (const key of map.items.map((item) => item.key).filter(isScalar)) {
        const name = String(key.source);
        if (seen.has(name) && name !== '<<') {
          problems.push({ offset: startOf(key) ?? 0, message: 'This key is written twice. Remove or rename one.' });
        }
        seen.add(name);
      }
    },
  });
  return problems;
}

/** To YAML, a word processor's quotes are letters, so a test for “click” would silently match nothing. */
function checkQuotes(document: Document): Located[] {
  const problems: Located[] = [];
  visit(document, {
    Scalar(_key, scalar) {
      if (scalar.type !== 'PLAIN' || !/^[“”„‘’]/.test(scalar.source ?? '')) return;
      const message =
        'These are typographic quotes. Use straight ones: in their place, or around them if they are meant.';
      problems.push({ offset: startOf(scalar) ?? 0, message });
    },
  });
  return problems;
}

function checkAliases(document: Document): Located[] {
  const problems: Located[] = [];
  visit(document, {
    Alias(_key, alias, ancestors) {
      const target = alias.resolve(document);
      if (target !== undefined && !ancestors.includes(target)) return;
      const message = `The alias *${alias.source} needs an anchor &${alias.source} that ends before it. If it is text, put it in quotes.`;
      problems.push({ offset: alias.range?.[0] ?? 0, message });
    },
  });
  return problems;
}

/** As a number, `01234`, `1.10` or a long id would lose digits. As text it suits a field of either kind. */
function keepNumbersAsWritten(document: Document): void {
  visit(document, {
    Scalar(_key, scalar) {
      if (typeof scalar.value !== 'number') return;
      const isExact = String(scalar.value) === scalar.source && Math.abs(scalar.value) <= Number.MAX_SAFE_INTEGER;
      if (!isExact) scalar.value = scalar.source;
    },
  });
}

/** Where a problem's path leads, or the nearest place on the way there. */
function offsetOf({ path, inKey }: Problem, document: Document): number {
  let node: unknown = document.contents;
  let key: unknown;
  for (const step of path) {
    const parent = isAlias(node) ? node.resolve(document) : node;
    if (isSeq(parent) && typeof step === 'number') {
      [key, node] = [undefined, parent.items[step]];
      continue;
    }
    const pair = isMap(parent) && parent.items.find((item) => isScalar(item.key) && String(item.key.value) === step);
    if (!pair) return startOf(node) ?? 0;
    [key, node] = [pair.key, pair.value];
  }
  return (inKey ? (startOf(key) ?? startOf(node)) : (startOf(node) ?? startOf(key))) ?? 0;
}

function startOf(node: unknown): number | undefined {
  return isNode(node) ? node.range?.[0] : undefined;
}
