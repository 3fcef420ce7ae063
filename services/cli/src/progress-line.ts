const REDRAW_MS = 100;
/** In a log, where each report is a new line. */
const REPEAT_MS = 5000;

/** Shows on standard error how far a long command has got. A quick one shows nothing. */
export class ProgressLine {
  private shownAtMs = performance.now();
  private isShown = false;

  show(text: string, done?: number, total?: number): void {
    const { stderr } = process;
    if (performance.now() - this.shownAtMs < (stderr.isTTY ? REDRAW_MS : REPEAT_MS)) return;
    this.shownAtMs = performance.now();
    this.isShown = true;
    const line = done !== undefined && total ? `${text} (${Math.floor((100 * done) / total)}%)` : text;
    stderr.write(stderr.isTTY ? `\r\x1b[K${line}` : `${line}\n`);
  }

  clear(): void {
    if (this.isShown && process.stderr.isTTY) process.stderr.write('\r\x1b[K');
    this.isShown = false;
  }
}
