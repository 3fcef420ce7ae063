// The service's refusals name its parameters. A reader of the page knows only its controls.

const CONTROLS: Readonly<Record<string, string>> = {
  where: 'The filter',
  by: 'The split',
  from: 'The start of the range',
  to: 'The end of the range',
  tz: 'The time zone',
  width: 'The page width',
  weights: 'The split that was meant',
  control: 'The variation to compare against',
  variations: 'The choice of variations',
  metric: 'What to judge by',
  cap: 'The cap on revenue',
};

const PHRASES: readonly (readonly [RegExp, string])[] = [
  [/^cursor: .*/s, 'This page of rows is of another list. Go back to the first.'],
  [/^orderBy: .*/s, 'This column does not add up over the range, so nothing can be ranked by it.'],
  [/\b(narrow) from and to\b/i, '$1 the range'],
  [/ \/v1\/campaigns lists those that there are\.$/, ''],
  [/ left out of variations\.$/, ' left out.'],
  [/One of those in variations needs/, 'One of the chosen variations needs'],
  [/Name some in variations, or query .*/, "To compare some, add &variations=A,B to this page's address."],
];

export function inPageWords(detail: string): string {
  const reworded = PHRASES.reduce((text, [phrase, words]) => text.replace(phrase, words), detail);
  return reworded.replace(/^(\w+): (.)/, (whole, name: string, initial: string) =>
    Object.hasOwn(CONTROLS, name) ? `${CONTROLS[name]} cannot be used. ${initial.toUpperCase()}` : whole,
  );
}
