import { describeWindow, loadPipeline } from '@windrow/pipeline';
import { print } from '../print';

export async function check(file: string): Promise<void> {
  const { name, input, tables, campaigns } = await loadPipeline(file);
  await print([
    `${file} is valid. It reads ${input.topics.join(', ')} into:`,
    ...tables.map((table) => {
      const fields = table.groupBy.map((field) => field.name).join(', ');
      return `  ${name}.${table.name}: ${describeWindow(table.window)}${fields && `, by ${fields}`}`;
    }),
    ...(campaigns ? [`  ${name}.campaign_counters, campaign_hits and campaign_visitors`] : []),
  ]);
}
