import type { DrainProgress } from '@windrow/worker';
import { countOf } from './count-text';
import { ProgressLine } from './progress-line';

/** Shows how far a drain has got, and remembers whether it got to the end. */
export class DrainLine {
  isDone = false;
  private readonly line = new ProgressLine();

  constructor(private readonly doing: string) {}

  readonly show = ({ doneOffsets, totalOffsets, isDone }: DrainProgress): void => {
    this.isDone = isDone;
    this.line.show(`${this.doing}: ${countOf(totalOffsets, 'offset')}`, doneOffsets, totalOffsets);
  };

  clear(): void {
    this.line.clear();
  }
}
