// Finds where a JSON value ends by its quotes and brackets alone. So a batch can be taken apart with every event as it was
// written: `JSON.parse` would round long numbers, and lose all events to a bad one. The pipeline judges what is inside.

const [LF, CR, QUOTE, BACKSLASH, OPEN_BRACE, CLOSE_BRACE, OPEN_BRACKET, CLOSE_BRACKET] = Buffer.from('\n\r"\\{}[]');

/**
 * The position after the string, object or array at `start`. If it has no end, the result is `~position`, which is
 * negative: of a wrong closing bracket, of a line break inside a string, or of the end of the text.
 */
export function endOfEnclosed(text: string, start: number): number {
  const closers: number[] = [];
  for (let at = start; at < text.length;) {
    const code = text.charCodeAt(at++);
    if (code === QUOTE) at = endOfString(text, at);
    else if (code === OPEN_BRACE) closers.push(CLOSE_BRACE);
    else if (code === OPEN_BRACKET) closers.push(CLOSE_BRACKET);
    else if ((code === CLOSE_BRACE || code === CLOSE_BRACKET) && closers.pop() !== code) return ~(at - 1);
    if (at < 0 || closers.length === 0) return at;
  }
  return ~text.length;
}

/** It stops at a line break. Otherwise a lost quote would turn all that follows inside out. */
function endOfString(text: string, at: number): number {
  for (let isEscaped = false; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code === LF || code === CR) return ~at;
    if (code === QUOTE && !isEscaped) return at + 1;
    isEscaped = code === BACKSLASH && !isEscaped;
  }
  return ~text.length;
}
