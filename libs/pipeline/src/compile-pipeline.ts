import { fieldsOf, isMapping, type Predicate } from '@windrow/predicates';
import { UsageError } from '@windrow/runtime';
import { CAMPAIGN_FIELDS, compileCampaigns } from './compile-campaigns';
import { compileTable } from './compile-table';
import type { PipelineDefinition } from './definition';
import { checkPipelineName, checkTopicName } from './names';
import type { CampaignsPlan, InputPlan, Plan, TablePlan } from './plan';
import { CAMPAIGNS, INPUT, PIPELINE } from './schema';
import { type ImpliedField, Scope } from './scope';
import { Place, type Problem, Section } from './section';

/** Compiles a definition that was written in code. Throws a `UsageError` with one line for each problem. */
export function compilePipeline(definition: PipelineDefinition): Plan {
  const result = checkAndCompile(definition);
  if (!Array.isArray(result)) return result;
  const lines = result.map(({ path, message }) => {
    const place = String(new Place([], path));
    return message.startsWith(place) ? message : `${place}: ${message}`;
  });
  throw new UsageError(lines.join('\n'));
}

/** The plan, or else every problem that stands in its way. */
export function checkAndCompile(json: unknown): Plan | Problem[] {
  const root = new Place();
  const { values } = new Section(PIPELINE, withoutSchemaKey(json) ?? null, root);
  const { name, flushEvery: flushEveryMs, retainRejects: retainRejectsMs, partitions } = values;
  const nameProblem = name === undefined ? undefined : checkPipelineName(name);
  if (nameProblem !== undefined) root.at('name').report(nameProblem);

  const inputSection = new Section(INPUT, values.input, root.at('input'));
  const { visitor, id } = inputSection.values;
  const campaignsSection =
    values.campaigns === undefined ? undefined : new Section(CAMPAIGNS, values.campaigns, root.at('campaigns'));
  const implied: ImpliedField[] = [
    ...(id === undefined ? [] : [{ name: id, type: 'text' as const, place: root.at('input', 'id') }]),
    ...(campaignsSection ? CAMPAIGN_FIELDS.map((field) => ({ ...field, place: campaignsSection.place })) : []),
  ];
  const scope = new Scope(visitor, implied, values.fields ?? {}, values.predicates ?? {}, root);
  const input = compileInput(inputSection, name, scope);
  const tables = Object.entries(values.tables ?? {}).flatMap(
    ([table, definition]) => compileTable(table, definition ?? null, scope, root.at('tables', table)) ?? [],
  );
  const campaigns =
    campaignsSection && compileCampaigns(campaignsSection, scope, Object.keys(values.fields ?? {}), root.at('fields'));
  if (root.problems.length === 0 && tables.length === 0 && !campaigns)
    root.reportKey('The pipeline needs "tables" or "campaigns".');

  if (root.problems.length > 0 || !name || !input || !flushEveryMs || !retainRejectsMs) return root.problems;
  const read = fieldsReadBy(input, tables, campaigns);
  const segments = campaigns?.segments.map(({ name }) => name) ?? [];
  const exposureOnly = segments.filter((field) => ![...read, ...fieldsOf(input.where)].includes(field));
  return {
    name,
    input: input.id && campaigns ? { ...input, id: { ...input.id, graced: gracedEvents(campaigns) } } : input,
    flushEveryMs,
    retainRejectsMs,
    ...(partitions !== undefined && { partitions }),
    fields: scope.fields,
    // Sorted, so that moving a line of the file does not change the layout of records that are already in Kafka.
    shuffledFields: [...new Set([input.visitor, ...[...read, ...segments].sort()])],
    predicates: scope.named,
    tables,
    ...(campaigns && { campaigns: { ...campaigns, exposureOnly } }),
  };
}

/** By `$schema`, a JSON file tells an editor where its schema is. */
function withoutSchemaKey(json: unknown): unknown {
  return isMapping(json) ? Object.fromEntries(Object.entries(json).filter(([key]) => key !== '$schema')) : json;
}

function gracedEvents({ exposure, conversion, graceMs }: CampaignsPlan): { where: Predicate; graceMs: number } {
  return { where: { kind: 'or', operands: [exposure, conversion] }, graceMs };
}

function compileInput(
  { values, place }: Section<typeof INPUT>,
  pipelineName: string | undefined,
  scope: Scope,
): InputPlan | undefined {
  const { topics, visitor, time, maxFuture: maxFutureMs, idleAfter: idleAfterMs } = values;
  topics?.forEach((topic, index) => {
    const isRepeated = topics.indexOf(topic) < index;
    const problem = isRepeated ? `The topic ${topic} is listed twice.` : checkTopicName(topic, pipelineName);
    if (problem !== undefined) place.at('topics', index).report(problem);
  });
  const where = scope.where(values.where, place);
  const { id: field, dedupeWithin: dedupeWithinMs } = values;
  if (
    field !== undefined &&
    (field === visitor || scope.fields.some((it) => it.name === field && (it.default !== undefined || it.derive)))
  ) {
    place
      .at('id')
      .report(
        "The id must differ between a visitor's events, so it cannot be the visitor, be derived or have a default.",
      );
  }
  const id = field !== undefined && dedupeWithinMs !== undefined && { id: { field, dedupeWithinMs } };
  if (!topics || !visitor || !time || maxFutureMs === undefined || !idleAfterMs) return undefined;
  // Like the visitor, the time may name a declared field.
  const timePath = scope.fields.find((field) => field.name === time)?.from ?? time;
  return { topics, visitor, time: timePath, ...id, ...where, maxFutureMs, idleAfterMs };
}

/** What the aggregate stage may read of any event. */
function fieldsReadBy({ id }: InputPlan, tables: readonly TablePlan[], campaigns?: CampaignsPlan): string[] {
  const used = tables.flatMap(({ groupBy, where, columns }) => [
    ...groupBy.map(({ name }) => name),
    ...fieldsOf(where),
    ...columns.flatMap((column) => [...(column.field ? [column.field.name] : []), ...fieldsOf(column.where)]),
  ]);
  if (id !== undefined) used.push(id.field);
  if (campaigns !== undefined) {
    used.push(...CAMPAIGN_FIELDS.map(({ name }) => name));
    used.push(...fieldsOf(campaigns.exposure), ...fieldsOf(campaigns.conversion));
  }
  return used;
}
