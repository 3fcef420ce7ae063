/** As much of Babel's syntax tree as is used here. */
interface ObjectLiteral {
  readonly properties: { readonly type: string; readonly argument?: { readonly type: string } }[];
}

const SPREAD_OF_NULL = { type: 'SpreadElement', argument: { type: 'NullLiteral' } };

/**
 * A Babel plugin that turns `{ ...event, page }` into `{ ...null, ...event, page }`, which means the same. Node 20 gives
 * each object of the first form a hidden class of its own. That costs more than parsing the event, and slows every
 * function that reads the object. Nearly every `map` is written that way.
 */
export const FAST_SPREAD = {
  visitor: {
    ObjectExpression({ node: { properties } }: { node: ObjectLiteral }): void {
      const [first, second] = properties;
      if (second === undefined || first.type !== 'SpreadElement' || first.argument?.type === 'NullLiteral') return;
      properties.unshift(structuredClone(SPREAD_OF_NULL));
    },
  },
};
