import { describeWindow, loadPipeline } from '@windrow/pipeline';
import { type Predicate, toEnglish } from '@windrow/predicates';
import { print } from '../print';

export async function check(file: string): Promise<void> {
  const { name, input, tables, campaigns } = await loadPipeline(file);
  await print([
    `${file} is valid. It reads ${input.topics.join(', ')}${clause(input.where, ',')} into:`,
    ...tables.flatMap((table) => {
      const fields = table.groupBy.map((field) => field.name).join(', ');
      return [
        `  ${name}.${table.name}: ${describeWindow(table.window)}${fields && `, by ${fields}`}${clause(table.where)}`,
        ...table.columns.flatMap(({ name, where }) => (where ? [`    ${name}${clause(where)}`] : [])),
      ];
    }),
    ...(campaigns
      ? [
          `  ${name}.campaign_counters, campaign_hits and campaign_visitors`,
          `    exposures${clause(campaigns.exposure)}`,
          `    conversions${clause(campaigns.conversion)}`,
        ]
      : []),
  ]);
}

function clause(where: Predicate | undefined, ending = ''): string {
  return where === undefined ? '' : `, where ${toEnglish(where)}${ending}`;
}
