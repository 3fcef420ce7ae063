import { type FieldSpec, InvalidValue, parseLiteral } from '@windrow/events';
import { KINDS } from '@windrow/operators';
import { type Place, type Scope, Section, type TypedName } from '@windrow/plan';
import {
  closestName,
  isMapping,
  parseNamedPredicates,
  parsePredicate,
  type Predicate,
  PredicateError,
  quote,
} from '@windrow/predicates';
import { compileBucket } from './compile-bucket';
import { compileSources, followDeclared } from './compile-sources';
import { checkFieldName, checkPredicateName } from './names';
import { FIELD } from './syntax';

/** A field that the setting at `place` reads. It needs declaring only to be given a `from` or a default. */
export interface ImpliedField extends TypedName {
  readonly place: Place;
}

/** The names that a pipeline declares, its fields and predicates, for its other parts to refer to. */
export class PipelineScope implements Scope {
  readonly reservedNames = ['rejects', 'progress', ...KINDS.flatMap((kind) => kind.reservedNames ?? [])];
  readonly declared: readonly TypedName[];
  /** The visitor first. */
  readonly fields: FieldSpec[] = [];
  readonly named: Record<string, Predicate>;
  /** Fields whose declarations are at fault. Their uses are not reported as well. */
  private readonly faulty = new Set<string>();

  constructor(
    readonly visitor: string | undefined,
    implied: readonly ImpliedField[],
    fields: Readonly<Record<string, unknown>>,
    predicates: Readonly<Record<string, unknown>>,
    root: Place,
  ) {
    if (visitor !== undefined && !Object.hasOwn(fields, visitor)) {
      this.declare(visitor, 'text', root.at('input', 'visitor'));
    }
    for (const [name, json] of Object.entries(fields)) this.declare(name, json, root.at('fields', name));
    for (const { name, type, place } of implied) {
      const declared = this.fields.find((field) => field.name === name);
      if (declared === undefined && !this.faulty.has(name)) this.declare(name, type, place);
      else if (declared && declared.type !== type)
        place.report(`This reads ${name} as ${type}, but it is declared as ${declared.type}.`);
    }
    this.fields = this.fields.map((field) => followDeclared(field, this.fields));
    this.declared = this.fields
      .filter(({ name }) => Object.hasOwn(fields, name))
      .map(({ name, type }) => ({ name, type }));

    for (const name of Object.keys(predicates)) root.at('predicates', name).checkKey(checkPredicateName(name));
    const { named, errors } = parseNamedPredicates(predicates, this.fields);
    for (const error of errors) this.reportPredicate(error, root.at('predicates'));
    this.named = named;
  }

  field(name: string, place: Place): TypedName | undefined {
    const field = this.fields.find((candidate) => candidate.name === name);
    if (field !== undefined) return { name, type: field.type };
    if (this.isExcused(name)) return undefined;
    const names = this.fields.map((candidate) => candidate.name);
    const closest = closestName(name, names);
    const advice = closest === undefined ? 'Declare it under "fields".' : `Did you mean "${closest}"?`;
    return place.report(`Unknown field ${quote(name)}. ${advice}`);
  }

  where(json: unknown, place: Place): { where?: Predicate } {
    const where = this.predicate(json, place.at('where'));
    return where === undefined ? {} : { where };
  }

  predicate(json: unknown, place: Place): Predicate | undefined {
    try {
      return json === undefined ? undefined : parsePredicate(json, this);
    } catch (error) {
      if (!(error instanceof PredicateError)) throw error;
      this.reportPredicate(error, place);
      return undefined;
    }
  }

  private declare(name: string, json: unknown, place: Place): void {
    place.checkKey(checkFieldName(name));
    const section = new Section(FIELD, isMapping(json) ? json : { type: json }, place);
    const { type, default: written } = section.values;
    if (type === undefined) {
      this.faulty.add(name);
      return;
    }

    const fallback = parseLiteral(type, written);
    if (fallback instanceof InvalidValue) {
      place.at('default').report(`The field ${name} is ${type}, and ${quote(written)} ${fallback.reason}.`);
    }
    const field = {
      name,
      type,
      ...compileSources(name, section),
      ...compileBucket(section),
      ...(fallback !== null && !(fallback instanceof InvalidValue) && { default: fallback }),
    };
    if (name !== this.visitor) {
      this.fields.push(field);
      return;
    }
    if (type !== 'text') place.at('type').report('The visitor must be text. Numbers are accepted as text.');
    if (fallback !== null) place.at('default').report('The visitor takes no default: every event must name its own.');
    if (field.derive) place.at('derive').report('The visitor cannot be derived: every event must name its own.');
    this.fields.unshift(field);
  }

  private reportPredicate({ path, message, unknownKey }: PredicateError, place: Place): void {
    if (unknownKey === undefined) place.at(...path).report(message);
    else if (!this.isExcused(unknownKey)) place.at(...path).reportKey(message);
  }

  /** While the visitor is missing, any unknown field may be it. */
  private isExcused(name: string): boolean {
    return this.faulty.has(name) || this.visitor === undefined;
  }
}
