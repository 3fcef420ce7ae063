import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { change } from '../address';
import type { Field, Report, Variation } from '../api/answers';
import { Card } from '../parts/card';
import { Input, Select } from '../parts/fields';
import { Clipped, Grid, type GridColumn } from '../parts/grid';
import { variationColumns } from './variation-grid';

/** As the URL's `by`. No field can have this name. */
export const NO_BREAKDOWN = '-';

const GROUP_NAMES = { other: 'All others', unset: 'Not set' };

type Item = Variation & { readonly heading?: VNode };

export function Breakdown({
  report,
  by,
  segments,
}: {
  report: Report;
  by?: string;
  segments: readonly Field[];
}): VNode {
  const [field = NO_BREAKDOWN, ...key] = by?.split('.') ?? [];
  // A map gives no breakdown until one of its keys is named.
  const [chosen, setChosen] = useState(field);
  useEffect(() => setChosen(field), [field]);
  const isMap = (name: string): boolean => segments.some((it) => it.name === name && it.type === 'map');
  const choose = (name: string): void => {
    setChosen(name);
    if (!isMap(name)) change({ by: name });
  };
  const controls = (
    <>
      <Select
        label="Segment"
        class="inline"
        value={chosen}
        options={[[NO_BREAKDOWN, 'None'], ...segments.map(({ name }) => name)]}
        onChange={choose}
      />
      {isMap(chosen) && (
        <Input
          label="Key"
          class="inline"
          value={key.join('.')}
          onCommit={(typed) => change({ by: typed ? `${chosen}.${typed}` : NO_BREAKDOWN })}
        />
      )}
    </>
  );

  const items = (report.breakdown ?? []).flatMap(({ value, group, variations }) => {
    const heading =
      group === 'value' ? <Clipped text={String(value)} /> : <span class="muted">{GROUP_NAMES[group]}</span>;
    return variations.map((variation, index): Item => (index === 0 ? { ...variation, heading } : variation));
  });
  const columns: GridColumn<Item>[] = [
    { title: by ?? '', class: 'strong', cell: ({ heading }) => heading },
    ...variationColumns(report, items),
  ];
  const note =
    items.length > 0
      ? 'Among many segments, some differ by chance alone'
      : 'Choose a segment to compare the variations within it';
  return (
    <Card title="Breakdown" note={note} controls={controls}>
      {items.length > 0 && (
        <Grid
          label="Breakdown"
          columns={columns}
          items={items}
          classOf={({ heading }) => (heading ? undefined : 'continued')}
        />
      )}
    </Card>
  );
}
