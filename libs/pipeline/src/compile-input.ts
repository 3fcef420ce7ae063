import { parseTimeFormat } from '@windrow/events';
import { hostOf, isPlain, isSimplyDerived, type Source, sourcesOf } from '@windrow/fields';
import { checkTimeZone, type InputPlan, Place, type Section } from '@windrow/plan';
import { quote } from '@windrow/predicates';
import { checkTopicName } from './names';
import type { PipelineScope } from './scope';
import type { INPUT } from './syntax';

/** The name of the visitor's field in a pipeline that has none. It is always null, and no user's field can have the name. */
export const NO_VISITOR = '(none)';

export function compileInput(
  { values, place }: Section<typeof INPUT>,
  pipelineName: string | undefined,
  scope: PipelineScope,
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
    (field === visitor ||
      scope.fields.some((it) => it.name === field && (it.default ?? it.derive ?? it.case) !== undefined))
  ) {
    place
      .at('id')
      .report(
        "The id must differ between a visitor's events, so it cannot be the visitor, be derived or have a default.",
      );
  }
  const id = field !== undefined && dedupeWithinMs !== undefined && { id: { field, dedupeWithinMs } };
  const { anonymous, timeZone, timeFormat, split, ownHosts = [] } = values;
  place.at('timeZone').check(timeZone && checkTimeZone(timeZone));
  const format = timeFormat && parseTimeFormat(timeFormat);
  if (typeof format === 'string') place.at('timeFormat').report(format);
  ownHosts.forEach((host, index) => {
    if (hostOf(`//${host}`) === host.toLowerCase() && !host.includes('*')) return;
    place
      .at('ownHosts', index)
      .report(`${quote(host)} is no host. Write it as in shop.example, which includes its subdomains.`);
  });
  for (const { name } of scope.fields.filter((it) => split === undefined && sourcesOf(it).some(isOfEnvelope))) {
    new Place(place.problems, ['fields', name, 'from']).report(
      'Only a record that input.split takes apart has an envelope.',
    );
  }
  if (!topics || !time || maxFutureMs === undefined || !idleAfterMs) return undefined;

  // Like the visitor, the time may name a declared field.
  const declared = scope.fields.find(({ name }) => name === time);
  if (declared !== undefined) scope.field(time, place.at('time'));
  const timePath = declared && (isPlain(declared) || isSimplyDerived(declared)) ? (declared.from as string) : time;
  return {
    topics,
    visitor: visitor ?? NO_VISITOR,
    ...((anonymous || visitor === undefined) && { anonymous: true }),
    time: timePath,
    ...(timeZone && { timeZone }),
    ...(timeFormat && { timeFormat }),
    ...(split && { split }),
    ...(ownHosts.length > 0 && { ownHosts: ownHosts.map((host) => host.toLowerCase()).sort() }),
    ...id,
    ...where,
    maxFutureMs,
    idleAfterMs,
  };
}

function isOfEnvelope(source: Source): boolean {
  return typeof source === 'object' && 'envelope' in source;
}
