import { KINDS, mapSpecs, operatorsOf, ownersOf } from '@windrow/operators';
import { Place, type Plan, type Problem, Section } from '@windrow/plan';
import { isMapping } from '@windrow/predicates';
import { UsageError } from '@windrow/runtime';
import { BUILD, type BuiltSteps, isBuilder } from './builder/built';
import type { Pipeline } from './builder/types';
import { compileCode } from './compile-code';
import { compileInput, NO_VISITOR } from './compile-input';
import { checkIdentity, compileLookups } from './compile-lookups';
import { checkPipelineName } from './names';
import { type ImpliedField, PipelineScope } from './scope';
import { INPUT, PIPELINE, type PipelineDefinition } from './syntax';

/**
 * Compiles a definition that was written in code, or a builder. Throws a `UsageError` with one line for each problem,
 * which begins with the builder's line, or else with `fileName`.
 */
export function compilePipeline(pipeline: PipelineDefinition | Pipeline, fileName?: string): Plan {
  const built = isBuilder(pipeline) ? pipeline[BUILD]() : undefined;
  if (built?.problems.length) throw new UsageError(built.problems.join('\n'));
  const result = checkAndCompile(built?.definition ?? pipeline, built?.steps);
  if (!Array.isArray(result)) return result;
  const lines = result.map(({ path, message }) => {
    const [site = fileName, place] = [built?.siteOf(path), String(new Place([], path))];
    return `${site === undefined ? '' : `${site}: `}${message.startsWith(place) ? '' : `${place}: `}${message}`;
  });
  throw new UsageError(lines.join('\n'));
}

/** The plan, or else every problem that stands in its way. */
export function checkAndCompile(json: unknown, steps?: BuiltSteps): Plan | Problem[] {
  const root = new Place();
  const { values } = new Section(PIPELINE, withoutSchemaKey(json) ?? null, root);
  const { name, flushEvery: flushEveryMs, retainRejects: retainRejectsMs, partitions } = values;
  const nameProblem = name === undefined ? undefined : checkPipelineName(name);
  if (nameProblem !== undefined) root.at('name').report(nameProblem);

  const inputSection = new Section(INPUT, values.input, root.at('input'));
  const { visitor, id, time = '' } = inputSection.values;
  const implied: ImpliedField[] = [
    ...(id === undefined ? [] : [{ name: id, type: 'text' as const, place: root.at('input', 'id') }]),
    ...KINDS.flatMap(({ key, impliedFields = [] }) =>
      values[key] === undefined ? [] : impliedFields.map((field) => ({ ...field, place: root.at(key) })),
    ),
  ];
  const { fields = {}, predicates = {} } = values;
  const arrays = [...new Set(KINDS.flatMap((kind) => kind.arraysRead?.(values[kind.key]) ?? []))];
  const isInputSound = visitor !== undefined || (isMapping(values.input) && !inputSection.has('visitor'));
  const lookups = compileLookups(values.lookups ?? {}, name, root.at('lookups'));
  const scope = new PipelineScope({ visitor, time, isInputSound, implied, fields, predicates, lookups, arrays }, root);
  checkIdentity({ visitor, id }, scope.fields, root.at('input'));
  const input = compileInput(inputSection, name, scope);
  const specs = mapSpecs(values, (kind, json) => kind.compile(json, scope, root.at(kind.key)));
  if (root.problems.length > 0 || !name || !input || !flushEveryMs || !retainRejectsMs) return root.problems;

  const operators = operatorsOf({ input, ...specs });
  if (operators.length === 0 && !steps?.outputs.length) {
    const keys = KINDS.map(({ key }) => `"${key}"`);
    root.reportKey(`The pipeline needs ${keys.slice(0, -1).join(', ')} or ${keys.at(-1)}.`);
    return root.problems;
  }
  const owners = ownersOf({ input, ...specs });
  for (const { key, name } of owners.filter((it, at) => owners.findIndex(({ name }) => name === it.name) < at)) {
    root.at(key, name).reportKey(`There is already a table ${name}. Choose another name.`);
  }
  if (root.problems.length > 0) return root.problems;
  const used = operators.flatMap(({ fields, occasionalFields = [] }) => [...fields, ...occasionalFields]);
  const plan: Plan = {
    name,
    input,
    flushEveryMs,
    retainRejectsMs,
    ...(partitions !== undefined && { partitions }),
    ...(lookups.size > 0 && { lookups: [...lookups.values()].flatMap((lookup) => lookup ?? []) }),
    fields: visitor === undefined ? [{ name: NO_VISITOR, type: 'text', from: [] }, ...scope.fields] : scope.fields,
    // Sorted, so that moving a line of the file does not change the layout of records that are already in Kafka.
    shuffledFields: [...new Set([input.visitor, ...used.concat(input.id?.field ?? []).sort()])],
    predicates: scope.named,
    ...specs,
    ...compileCode(input, steps, scope.aggregates),
  };
  return KINDS.reduce((linked, kind) => kind.link?.(linked, operators) ?? linked, plan);
}

/** By `$schema`, a JSON file tells an editor where its schema is. */
function withoutSchemaKey(json: unknown): unknown {
  return isMapping(json) ? Object.fromEntries(Object.entries(json).filter(([key]) => key !== '$schema')) : json;
}
