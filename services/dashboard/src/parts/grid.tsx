import type { ComponentChildren, VNode } from 'preact';

export interface GridColumn<Item> {
  readonly title: string;
  /** `number` aligns it to the right. */
  readonly class?: string;
  readonly cell: (item: Item) => ComponentChildren;
}

interface GridProps<Item> {
  readonly label: string;
  readonly columns: readonly GridColumn<Item>[];
  readonly items: readonly Item[];
  readonly classOf?: (item: Item) => string | undefined;
  /** On a phone, each item becomes a block with its own labels. Otherwise the table scrolls sideways. */
  readonly stacks?: boolean;
}

export function Grid<Item>({ label, columns, items, classOf, stacks }: GridProps<Item>): VNode {
  return (
    <div class="scroller" tabIndex={0} role="group" aria-label={label}>
      <table class={stacks ? 'stacks' : undefined}>
        <thead>
          <tr>
            {columns.map((column) => (
              <th scope="col" class={column.class}>
                {column.title}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {items.map((item) => (
            <tr class={classOf?.(item)}>
              {columns.map((column) => (
                <td class={column.class} data-title={column.title}>
                  {column.cell(item)}
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}

/** Users' text, which may be of any length. */
export function Clipped({ text }: { text: string }): VNode {
  return (
    <span class="clipped" title={text}>
      {text}
    </span>
  );
}
