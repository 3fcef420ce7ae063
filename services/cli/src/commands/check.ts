import { operatorsOf } from '@windrow/operators';
import { loadPipeline, warningsOf } from '@windrow/pipeline';
import { whereClause } from '@windrow/plan';
import { print } from '../print';
import { warn } from '../warn';

export async function check(file: string): Promise<void> {
  const plan = await loadPipeline(file);
  const { topics, where } = plan.input;
  await print([
    `${file} is valid. It reads ${topics.join(', ')}${where ? `${whereClause(where)},` : ''} into:`,
    ...operatorsOf(plan).flatMap((operator) => operator.describe(plan.name).map((line) => `  ${line}`)),
    ...(plan.steps?.outputs ?? []).map((topic) => `  the topic ${topic}`),
  ]);
  warn(warningsOf(plan));
}
