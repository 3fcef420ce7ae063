import { AGGREGATES, RowShape } from '@windrow/aggregates';
import { type Operator, type RelationColumn, whereClause, type WindowedRelation } from '@windrow/plan';
import { fieldsOf, toEnglish } from '@windrow/predicates';
import { cellColumnsOf } from '../shaped-columns';
import { keepsText, KeptText } from './kept-text';
import { MAX_KEY_BYTES, RowKey } from './row-key';
import { SKETCHES_SUFFIX, withSketchRelation } from './sketches/sketch-relation';
import { type ColumnPlan, pastOf, type TablePlan } from './table-plan';
import { windowingOf, windowKindOf } from './window-kinds';

export function tableOperator(table: TablePlan, visitorField: string): Operator {
  const { name, groupBy, where, columns, window, having } = table;
  const kind = windowKindOf(window);
  const relation = withSketchRelation(tableRelation(table, visitorField));
  const { windowing } = relation.windowed;
  const texts = columns.filter(keepsText).length;
  // These columns remember each visitor under the row's key.
  const visitorSets = table.byVisitor ? 0 : columns.filter(({ kind }) => AGGREGATES[kind].isFedOncePerVisitor).length;
  const keyNames = groupBy.map((field) => field.name);

  return {
    name,
    fields: [
      ...keyNames,
      ...fieldsOf(where),
      ...columns.flatMap((column) => fieldsOf(column.where).concat(column.field?.name ?? [])),
      ...columns.flatMap(({ custom }) => custom?.fields.map((field) => field.name) ?? []),
    ],
    relations: [relation],
    timing: windowing,
    predicates: {
      [`tables.${name}.where`]: where,
      ...Object.fromEntries(columns.map((column) => [`tables.${name}.columns.${column.name}.where`, column.where])),
    },
    whySkipped(isEmpty) {
      const [key, tested] = [keyNames.find(isEmpty), fieldsOf(where).find(isEmpty)];
      if (key !== undefined) return `it groups by ${key}, which is always null`;
      if (where === undefined)
        return `no event has a value for ${keyNames.length > 1 ? 'all of ' : ''}${keyNames.join(', ')}`;
      return `there is none${withValuesFor(keyNames)} where ${toEnglish(where)}${tested === undefined ? '' : `, and ${tested} is always null`}`;
    },
    copiesPerEvent: windowing.rowsPerEvent * (groupBy.length + texts + visitorSets * (groupBy.length + 1)),
    describe: (schema) => [
      `${schema}.${name}: ${windowing.description}${keyNames.length > 0 ? `, by ${keyNames.join(', ')}` : ''}${whereClause(where)}`,
      ...columns.flatMap((column) => (column.where ? [`  ${column.name}${whereClause(column.where)}`] : [])),
      ...(having ? [`  only rows where ${toEnglish(having)}`] : []),
    ],
    missingFrom: (code) =>
      columns.flatMap(({ custom }) => {
        const isThere = !custom || (code?.aggregates.get(custom.id)?.version ?? 0) >= custom.version;
        return isThere ? [] : `version ${custom.version} of the aggregate ${custom.id}`;
      }),
    bind: (batch, state, code) => kind.bind(new RowKey(table, visitorField, batch), window, batch, state, code),

    selector(batch, maxBatchBytes) {
      const key = new RowKey(table, visitorField, batch);
      const text = new KeptText(table, batch, kind.maxRowTextBytes, maxBatchBytes);
      return {
        harmlessBytes: Math.min(MAX_KEY_BYTES / groupBy.length, text.harmlessBytes),
        selects: (row) => key.selects(row),
        oversize: (row) => key.oversize(row) ?? text.oversize(row),
        spreadBytes(row) {
          const keyBytes = key.byteLength(row);
          const visitorKeyBytes = keyBytes + key.visitors.ends[row] - key.visitors.starts[row];
          return windowing.rowsPerEvent * (keyBytes + text.jsonBytes(row) + visitorSets * visitorKeyBytes);
        },
      };
    },
  };
}

export function withValuesFor(fields: readonly string[]): string {
  return fields.length > 0 ? ` with a value for ${fields.join(' and ')}` : '';
}

function tableRelation(table: TablePlan, visitorField: string): WindowedRelation {
  const { name, groupBy, byVisitor, window, where, columns, write, retainMs, having } = table;
  const [start, end] = ['window_start', 'window_end'].map((name): RelationColumn => ({ name, type: 'time' }));
  const shape = new RowShape(table);
  const windowing = windowingOf(window, pastOf(table).window);
  const measures = shape.columns.map(({ type }, index): RelationColumn => {
    const { name, field } = columns[index];
    return { name, type, holdsVisitor: !byVisitor && field?.name === visitorField && keepsText(columns[index]) };
  });
  const row = [`window (${windowing.description})`, ...groupBy.map((field) => field.name)].join(', ');
  const condition = having === undefined ? '' : ` It exists only while ${toEnglish(having)}.`;
  return {
    name,
    keys: [start, ...groupBy, end],
    values: cellColumnsOf(shape),
    shown: [start, end, ...groupBy, ...measures],
    empty: shape.emptyJson(),
    timeColumn: start.name,
    ...(groupBy.some(({ name }) => name === visitorField) && { visitorKey: visitorField }),
    ...(!byVisitor && { increments: shape }),
    windowed: { windowing, groupBy, shape, write, retainMs },
    servedFields: groupBy,
    isMain: true,
    comment: `A row for each ${row}${where === undefined ? '' : `, over events where ${toEnglish(where)}`}.${condition}`,
    columnComments: {
      ...windowKindOf(window).boundComments,
      ...Object.fromEntries(groupBy.map(({ name }) => [name, `The events' ${name}. Those with none are skipped.`])),
      ...Object.fromEntries(columns.map((column) => [column.name, commentOn(column, name)])),
    },
  };
}

function commentOn(column: ColumnPlan, table: string): string {
  if (AGGREGATES[column.kind].sketch)
    return `The ${describeColumn(column)}, estimated. To combine rows, roll up its sketch in ${table}${SKETCHES_SUFFIX}.`;
  const isDistinct = AGGREGATES[column.kind].rollsUp === 'if-no-visitor-repeats';
  const caution = isDistinct ? ' Distinct within the row: a sum counts a visitor once for each row.' : '';
  return `The ${describeColumn(column)}.${caution}`;
}

export function describeColumn({ kind, field, at, custom, where }: ColumnPlan): string {
  const name = at !== undefined ? `${kind} at ${at}` : kind === 'distinct' ? 'number of distinct values' : kind;
  const builtIn = field === undefined ? `count of ${kind}` : `${name} of ${field.name}`;
  const measure = custom ? `${custom.type} of a custom aggregate, version ${custom.version}` : builtIn;
  return where === undefined ? measure : `${measure} where ${toEnglish(where)}`;
}
