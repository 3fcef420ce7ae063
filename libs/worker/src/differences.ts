import { planDifferences } from '@windrow/pipeline';
import type { Definition, Plan } from '@windrow/plan';

/** How a file differs from a running pipeline, whose count of partitions may be one that no file has named. */
export function differencesFrom({ plan, partitions }: Pick<Definition, 'plan' | 'partitions'>, given: Plan): string[] {
  return planDifferences({ ...plan, partitions }, given);
}
