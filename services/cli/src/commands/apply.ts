import { connectKafka } from '@windrow/log';
import { loadPipeline } from '@windrow/pipeline';
import { createLogger } from '@windrow/runtime';
import { applyPlan } from '@windrow/worker';
import { print } from '../print';
import { type KafkaFlags, kafkaSettings, type LogFlags } from '../settings';

interface ApplyFlags extends KafkaFlags, LogFlags {
  readonly dryRun?: boolean;
}

export async function apply(file: string, flags: ApplyFlags): Promise<void> {
  const plan = await loadPipeline(file);
  const { dryRun = false } = flags;
  const log = connectKafka(kafkaSettings(flags), createLogger(flags.logLevel));
  const differences = await applyPlan(plan, log, { dryRun }).finally(() => log.close());
  if (differences.length === 0) return print([`${plan.name} is as the file says already.`]);
  await print([dryRun ? 'This would change:' : 'Changed:', ...differences.map((difference) => `  ${difference}`)]);
}
