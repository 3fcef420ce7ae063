import type { AggregateFunctions } from '@windrow/code';
import type { JsonValue } from '@windrow/events';
import { EVENT_TIME, type FieldSpec, listFieldName, orderOf } from '@windrow/fields';
import { KINDS } from '@windrow/operators';
import { Place, type Scope, Section, type TypedName } from '@windrow/plan';
import {
  closestName,
  fieldsOf,
  isMapping,
  parseNamedPredicates,
  parsePredicate,
  type Predicate,
  PredicateError,
  quote,
} from '@windrow/predicates';
import { compileBucket } from './compile-bucket';
import { compileFormula, literalOf } from './compile-formulas';
import { compileLookupUse, type DeclaredLookups } from './compile-lookups';
import { compileSources, followDeclared } from './compile-sources';
import { withElementFields } from './element-fields';
import { checkFieldName, checkPredicateName } from './names';
import { FIELD } from './syntax';

/** A field that the setting at `place` reads. It needs declaring only to be given a `from` or a default. */
export interface ImpliedField extends TypedName {
  readonly place: Place;
}

/** What a pipeline declares, before it is compiled. */
export interface Declarations {
  readonly visitor: string | undefined;
  readonly time: string;
  /** False if the input is at fault. Any unknown field may then be the visitor that it failed to name. */
  readonly isInputSound: boolean;
  readonly implied: readonly ImpliedField[];
  readonly fields: Readonly<Record<string, unknown>>;
  readonly predicates: Readonly<Record<string, unknown>>;
  readonly lookups: DeclaredLookups;
  /** The paths of the arrays whose elements some operator counts. */
  readonly arrays: readonly string[];
}

/** The names that a pipeline declares, its fields and predicates, for its other parts to refer to. */
export class PipelineScope implements Scope {
  readonly reservedNames = ['rejects', 'progress', ...KINDS.flatMap((kind) => kind.reservedNames ?? [])];
  readonly visitor: string | undefined;
  readonly aggregates = new Map<string, AggregateFunctions>();
  readonly declared: readonly TypedName[];
  /** The visitor first. */
  readonly fields: FieldSpec[] = [];
  readonly named: Record<string, Predicate>;
  /** The array whose element fields may be used here. */
  private readonly array: string | undefined;
  /** Fields whose declarations are at fault. Their uses are not reported as well. */
  private readonly faulty = new Set<string>();
  private readonly sections = new Map<string, Section<typeof FIELD>>();

  constructor(
    private readonly declarations: Declarations,
    root: Place,
  ) {
    const { visitor, fields, predicates } = declarations;
    this.visitor = visitor;
    if (visitor !== undefined && !Object.hasOwn(fields, visitor))
      this.declare(visitor, 'text', root.at('input', 'visitor'));
    for (const [name, json] of Object.entries(fields)) this.declare(name, json, root.at('fields', name));
    for (const { name, type, place } of declarations.implied) {
      const declared = this.fields.find((field) => field.name === name);
      if (declared === undefined && !this.faulty.has(name)) this.declare(name, type, place);
      else if (declared && declared.type !== type)
        place.report(`This reads ${name} as ${type}, but it is declared as ${declared.type}.`);
    }

    for (const name of Object.keys(predicates)) root.at('predicates', name).checkKey(checkPredicateName(name));
    const { named, errors } = parseNamedPredicates(predicates, this.fields);
    for (const error of errors) this.reportPredicate(error, root.at('predicates'));
    this.named = named;

    this.fields = this.link(root);
    const own = this.fields.filter(({ name, each }) => Object.hasOwn(fields, name) && each === undefined);
    this.declared = own.map(({ name, type }) => ({ name, type }));
    for (const { name, place } of declarations.implied) this.isUsable(name, place);
    if (visitor !== undefined) this.isUsable(visitor, root.at('input', 'visitor'));
  }

  field(name: string, place: Place): TypedName | undefined {
    const fields = this.fields.filter(({ elements }) => elements === undefined);
    const field = fields.find((candidate) => candidate.name === name);
    if (field !== undefined) return this.isUsable(name, place) ? { name, type: field.type } : undefined;
    if (this.isExcused(name)) return undefined;
    const closest = closestName(
      name,
      fields.map((candidate) => candidate.name),
    );
    const advice = closest === undefined ? 'Declare it under "fields".' : `Did you mean "${closest}"?`;
    return place.report(`Unknown field ${quote(name)}. ${advice}`);
  }

  where(json: unknown, place: Place): { where?: Predicate } {
    const where = this.predicate(json, place.at('where'));
    return where === undefined ? {} : { where };
  }

  predicate(json: unknown, place: Place): Predicate | undefined {
    try {
      const fields = this.fields.filter(({ elements }) => elements === undefined);
      const predicate = json === undefined ? undefined : parsePredicate(json, { fields, named: this.named });
      for (const name of fieldsOf(predicate)) this.isUsable(name, place);
      return predicate;
    } catch (error) {
      if (!(error instanceof PredicateError)) throw error;
      this.reportPredicate(error, place);
      return undefined;
    }
  }

  literal(field: TypedName, json: unknown, place: Place): JsonValue {
    return literalOf(field, json, place);
  }

  withFields(added: readonly TypedName[], faulty: readonly string[]): Scope {
    const fields = [...this.fields.filter(({ name }) => !added.some((field) => field.name === name)), ...added];
    return Object.create(this, {
      fields: { value: fields },
      faulty: { value: new Set([...this.faulty, ...faulty]) },
    }) as Scope;
  }

  within(array: string): { scope: Scope; elements: TypedName[] } {
    const names = this.fields.find(({ name }) => name === listFieldName(array))?.elements ?? [];
    const scope = Object.create(this, { array: { value: array } }) as Scope;
    return { scope, elements: names.flatMap((name) => scope.field(name, new Place()) ?? []) };
  }

  private isUsable(name: string, place: Place): boolean {
    const each = this.fields.find((field) => field.name === name)?.each;
    if (each === undefined || each === this.array) return true;
    place.report(`${name} has a value for each element of ${each}, so only a table with "each: ${each}" can use it.`);
    return false;
  }

  private declare(name: string, json: unknown, place: Place): void {
    place.checkKey(checkFieldName(name));
    const section = new Section(FIELD, isMapping(json) ? json : { type: json }, place);
    const { type, default: written } = section.values;
    if (type === undefined) {
      this.faulty.add(name);
      return;
    }
    const fallback = literalOf({ name, type }, written, place.at('default'));
    const field = {
      name,
      type,
      ...compileSources(name, section),
      ...compileBucket(section),
      ...(fallback !== null && { default: fallback }),
    };
    this.sections.set(name, section);
    if (name !== this.visitor) {
      this.fields.push(field);
      return;
    }
    if (type !== 'text') place.at('type').report('The visitor must be text. Numbers are accepted as text.');
    if (written !== undefined && written !== '') {
      place
        .at('default')
        .report('The visitor takes no default. To admit events without one, set input.anonymous to true.');
    }
    for (const key of (['derive', 'case'] as const).filter((key) => section.has(key))) {
      place.at(key).report('The visitor cannot be derived: every event must name its own.');
    }
    this.fields.unshift(field);
  }

  /** Compiles what fields read of one another. */
  private link(root: Place): FieldSpec[] {
    const fields = this.fields.map((field) => {
      const section = this.sections.get(field.name) as Section<typeof FIELD>;
      return {
        ...followDeclared(field, this.fields),
        ...compileFormula(field, section, this),
        ...compileLookupUse(field, section, this.declarations.lookups, this),
      };
    });
    const order = orderOf(this.declarations, fields);
    if (Array.isArray(order)) return withElementFields(fields, this.declarations.arrays, order, root);
    const cycle = order.cycle.map((name) => (name === EVENT_TIME ? "the event's time" : name));
    root
      .at('fields', order.cycle[0] || order.cycle[1])
      .reportKey(`These read one another in a cycle: ${cycle.join(', ')}.`);
    return fields;
  }

  private reportPredicate({ path, message, unknownKey }: PredicateError, place: Place): void {
    if (unknownKey === undefined) place.at(...path).report(message);
    else if (!this.isExcused(unknownKey)) place.at(...path).reportKey(message);
  }

  private isExcused(name: string): boolean {
    return this.faulty.has(name) || !this.declarations.isInputSound;
  }
}
