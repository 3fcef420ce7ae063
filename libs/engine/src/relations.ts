import { type ColumnSpec, type JsonRow, RowShape } from '@windrow/aggregates';
import type { ValueType } from '@windrow/events';
import { type CampaignsPlan, contentsOf, type Plan, type TablePlan } from '@windrow/pipeline';

/** A table of Postgres that the sink writes. */
export interface Relation {
  readonly name: string;
  /** The primary key, in its order. */
  readonly keys: readonly RelationColumn[];
  /** What is written beside the key, helper columns included. */
  readonly values: readonly RelationColumn[];
  /** The columns that users see, in the order that they see them. */
  readonly shown: readonly RelationColumn[];
  /** The values of a row that has seen no event. */
  readonly empty: JsonRow;
  /** The key that says when a row happened. */
  readonly timeColumn: string;
  /** How increments merge into a row that tasks share. Without it, a row has one owner and is replaced. */
  readonly increments?: RowShape;
}

export interface RelationColumn {
  readonly name: string;
  readonly type: ValueType | 'time';
  /** It may outgrow 64 bits. */
  readonly isSum?: boolean;
}

export function relationsOf({ tables, campaigns }: Plan): Relation[] {
  return [...tables.map(tableRelation), ...(campaigns ? campaignRelations(campaigns) : [])];
}

interface Place {
  readonly table: string;
  readonly column: string;
}

/**
 * Where Postgres has visitors' ids: in the `keys` of their own rows, and as `values` such as a page's first visitor.
 * That includes the plan's leftovers, which may have been dropped since.
 */
export function visitorColumnsOf(plan: Plan): { keys: Place[]; values: Place[] } {
  const contents = [...contentsOf(plan), ...(plan.leftovers ?? [])];
  const ofCampaigns = plan.campaigns ? ['campaign_visitor_goals', 'campaign_visitors'] : [];
  return {
    keys: [
      ...contents.flatMap(({ table, visitorColumn }) => (visitorColumn ? [{ table, column: visitorColumn }] : [])),
      ...ofCampaigns.map((table) => ({ table, column: 'visitor' })),
    ],
    values: contents.flatMap(({ table, visitorValues = [] }) => visitorValues.map((column) => ({ table, column }))),
  };
}

export function tableRelation(table: TablePlan): Relation {
  const [start, end] = [time('window_start'), time('window_end')];
  const shape = new RowShape(table);
  const columns = table.columns.map(({ name, kind, field }): RelationColumn => {
    return { name, type: kind === 'mean' ? 'decimal' : (field?.type ?? 'integer') };
  });
  return {
    name: table.name,
    keys: [start, ...table.groupBy, end],
    values: valuesOf(shape),
    shown: [start, end, ...table.groupBy, ...columns],
    empty: shape.emptyJson(),
    timeColumn: start.name,
    increments: table.byVisitor ? undefined : shape,
  };
}

function campaignRelations({ segments }: CampaignsPlan): Relation[] {
  const campaign = [text('account_id'), text('experiment_id')];
  const [minute, entered] = [time('window_start'), time('entered_at')];
  const count = (name: string): ColumnSpec => ({ name, kind: 'events' });
  const sum = (name: string, type: ValueType): ColumnSpec => ({ name, kind: 'sum', field: { type } });
  const shared = (name: string, keys: RelationColumn[], columns: ColumnSpec[]): Relation => {
    const increments = new RowShape({ columns, byVisitor: false });
    return { ...owned(name, keys, valuesOf(increments)), timeColumn: minute.name, increments };
  };
  const owned = (name: string, keys: RelationColumn[], values: RelationColumn[]): Relation => {
    return { name, keys, values, shown: [...keys, ...values], empty: {}, timeColumn: entered.name };
  };
  return [
    shared('campaign_minutes', [...campaign, minute, text('variation')], [count('hits'), count('excluded')]),
    shared(
      'campaign_goals',
      [...campaign, text('goal_id'), minute, text('variation')],
      [count('conversions'), sum('revenue', 'decimal'), sum('revenue_squares', 'square')],
    ),
    owned(
      'campaign_visitors',
      [...campaign, entered, text('visitor')],
      [text('variation'), { name: 'excluded', type: 'boolean' }, ...segments],
    ),
    owned(
      'campaign_visitor_goals',
      [...campaign, text('goal_id'), entered, text('visitor')],
      [
        { name: 'events', type: 'integer' },
        { name: 'revenue', type: 'decimal' },
      ],
    ),
  ];
}

function valuesOf({ cells }: RowShape): RelationColumn[] {
  return cells.map(({ name, type, column, suffix }) => ({
    name,
    type,
    isSum: column.kind === 'sum' || suffix === 'sum',
  }));
}

function text(name: string): RelationColumn {
  return { name, type: 'text' };
}

function time(name: string): RelationColumn {
  return { name, type: 'time' };
}
