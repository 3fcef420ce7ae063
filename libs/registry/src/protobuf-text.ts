// protobufjs parses only a part of the language: no list of messages in an option, no extension's name inside one, no
// import after a message. Nearly none of that bears on how a payload is read, so it is taken out before parsing.

const TOKEN = /\/\/.*|\/\*[^]*?(?:\*\/|$)|"(?:\\.|[^"\\\n])*"?|'(?:\\.|[^'\\\n])*'?|[\w.+-]+|\S/g;
const OPENERS = new Set('{[(');
const CLOSERS = new Set('}])');
/** The options that change what a payload means. */
const KEPT_OPTION = /^(default|map_entry|allow_alias|features\.(field_presence|message_encoding))$/;

/** A file's types, and nothing else. Each statement stays on its line, so that an error names the right one. */
export function essentialProto(text: string): string {
  const { tokens, lines } = tokenize(text);
  const head: string[] = [];
  let body = '';
  let line = 0;
  let depth = 0;
  for (let at = 0; at < tokens.length;) {
    const start = at;
    const isOption = tokens[start] === 'option';
    at = tokens[start] === '}' ? start + 1 : indexOutside(tokens, start, isOption ? ';' : ';{') + 1;
    let statement = tokens.slice(start, at);
    const [first, second = ''] = statement;
    const opensBlock = statement.at(-1) === '{';

    if (opensBlock && isIrrelevantBlock(statement)) {
      at = indexOutside(tokens, at, '}') + 1;
      continue;
    }
    if (depth === 0 && ['syntax', 'edition', 'package'].includes(first)) {
      // Edition 2024 changed nothing on the wire, and protobufjs does not know it.
      const spelled = `${first} ${statement.slice(1).join('')}`;
      head.push(first === 'edition' ? spelled.replace('2024', '2023') : spelled);
      continue;
    }
    if (first === ';' || (depth === 0 && first === 'import') || isReservation(statement)) continue;
    if (opensBlock && ['export', 'local'].includes(first) && ['message', 'enum'].includes(second)) statement.shift();
    if (opensBlock) depth++;
    else if (first === '}') depth--;

    statement = isOption
      ? keptOptions(statement.slice(1, -1)).map((option) => `option ${option};`)
      : withKeptOptions(statement);
    body += `${'\n'.repeat(lines[start] - line)} ${statement.join(' ')}`;
    line = lines[start];
  }
  return head.join(' ') + body;
}

function tokenize(text: string): { tokens: string[]; lines: number[] } {
  const tokens: string[] = [];
  const lines: number[] = [];
  let line = 0;
  let lineEnd = text.indexOf('\n');
  for (const { 0: token, index } of text.matchAll(TOKEN)) {
    for (; lineEnd >= 0 && lineEnd < index; lineEnd = text.indexOf('\n', lineEnd + 1)) line++;
    if (token.startsWith('//') || token.startsWith('/*')) continue;
    tokens.push(token);
    lines.push(line);
  }
  return { tokens, lines };
}

/** The first of these marks that is in no bracket opened after `from`, or else the end. */
function indexOutside(tokens: readonly string[], from: number, marks: string): number {
  let depth = 0;
  for (let at = from; at < tokens.length; at++) {
    const token = tokens[at];
    if (depth === 0 && token.length === 1 && marks.includes(token)) return at;
    if (OPENERS.has(token)) depth++;
    else if (CLOSERS.has(token) && --depth < 0) throw new Error(`a "${token}" is out of place`);
  }
  if (depth > 0) throw new Error('a bracket is not closed');
  return tokens.length;
}

/** Services, and the declarations of custom options. */
function isIrrelevantBlock([first, ...rest]: readonly string[]): boolean {
  return first === 'service' || (first === 'extend' && /^\.?google\.protobuf\.\w+Options\{$/.test(rest.join('')));
}

/** A field's type may have one of these words for its name. */
function isReservation([first, , third]: readonly string[]): boolean {
  return (first === 'reserved' || first === 'extensions') && third !== '=';
}

/** A field or an enum's value, whose options are in square brackets. */
function withKeptOptions(statement: string[]): string[] {
  const open = statement.indexOf('[');
  if (open < 0) return statement;
  const close = indexOutside(statement, open + 1, ']');
  const kept = keptOptions(statement.slice(open + 1, close));
  return [...statement.slice(0, open), kept.length > 0 ? `[${kept.join(', ')}]` : '', ...statement.slice(close + 1)];
}

/** Takes options with commas between them. */
function keptOptions(tokens: readonly string[]): string[] {
  const kept: string[] = [];
  for (let start = 0, end; start < tokens.length; start = end + 1) {
    end = indexOutside(tokens, start, ',');
    const option = tokens.slice(start, end);
    const equals = option.indexOf('=');
    const name = option.slice(0, equals).join('');
    const value = option.slice(equals + 1);
    if (KEPT_OPTION.test(name)) kept.push(`${name} = ${value.join('')}`);
    if (name !== 'features') continue;
    // Features may also be set all at once, as `features = { field_presence: IMPLICIT }`.
    value.forEach((key, at) => {
      if (value[at + 1] === ':' && KEPT_OPTION.test(`features.${key}`)) kept.push(`features.${key} = ${value[at + 2]}`);
    });
  }
  return kept;
}
