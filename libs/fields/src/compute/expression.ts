export const MAX_EXPRESSION_CHARACTERS = 1000;
const MAX_DEPTH = 32;
/** A name may hold a minus, so subtraction needs spaces. */
const TOKEN = /\s*(\d+(?:\.\d+)?|[\p{L}_][\p{L}\p{M}\p{N}_-]*|\S)/guy;

/** Arithmetic on fields. It is plain JSON, and a number keeps its digits. */
export type Expression =
  | { readonly field: string }
  | { readonly number: string }
  | { readonly operator: '+' | '-' | '*' | '/'; readonly left: Expression; readonly right: Expression };

class ExpressionError extends Error {}

/** Returns what is wrong with the text, if anything is. */
export function parseExpression(text: string): Expression | string {
  const tokens = Array.from(text.matchAll(TOKEN), ([, token]) => token);
  const unexpected = (wanted: string): ExpressionError =>
    new ExpressionError(
      `Expected ${wanted}, but ${tokens.length > 0 ? `found "${tokens[0]}"` : 'the expression ends'}.`,
    );

  function chain(operators: readonly string[], operand: () => Expression): Expression {
    let left = operand();
    while (operators.includes(tokens[0])) left = { operator: tokens.shift() as '+', left, right: operand() };
    return left;
  }
  const sum = (depth: number): Expression => chain(['+', '-'], () => chain(['*', '/'], () => factor(depth)));

  function factor(depth: number): Expression {
    if (depth > MAX_DEPTH) throw new ExpressionError(`An expression may be nested up to ${MAX_DEPTH} deep.`);
    if (!/^[(\d\p{L}_-]/u.test(tokens[0] ?? '')) throw unexpected('a field, a number or "("');
    const token = tokens.shift() as string;
    if (token === '-') return { operator: '-', left: { number: '0' }, right: factor(depth + 1) };
    if (token !== '(') return /^\d/.test(token) ? { number: token } : { field: token };
    const inner = sum(depth + 1);
    if (tokens[0] !== ')') throw unexpected('")"');
    tokens.shift();
    return inner;
  }

  try {
    const expression = sum(0);
    if (tokens.length > 0) throw unexpected('one of + - * /');
    return expression;
  } catch (error) {
    if (error instanceof ExpressionError) return error.message;
    throw error;
  }
}

export function operandsOf(expression: Expression): string[] {
  if ('operator' in expression) return [expression.left, expression.right].flatMap(operandsOf);
  return 'field' in expression ? [expression.field] : [];
}

/** Whether it gives a whole number whenever its fields are whole. */
export function isWhole(expression: Expression): boolean {
  if ('operator' in expression)
    return expression.operator !== '/' && isWhole(expression.left) && isWhole(expression.right);
  return 'field' in expression || !expression.number.includes('.');
}

export function formatExpression(expression: Expression, isInner = false): string {
  if (!('operator' in expression)) return 'field' in expression ? expression.field : expression.number;
  const text = `${formatExpression(expression.left, true)} ${expression.operator} ${formatExpression(expression.right, true)}`;
  return isInner ? `(${text})` : text;
}
