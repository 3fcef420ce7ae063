import { readFileSync } from 'node:fs';

const SAMPLE_MS = 50;
/** Linux reports CPU time in these units whatever its real clock rate. */
const TICKS_PER_SECOND = 100;

export interface Usage {
  readonly cpuSeconds: number;
  readonly peakResidentBytes: number;
}

/** Follows a process's use of CPU and memory, over all its threads. Without Linux's /proc both are NaN. */
export class ProcessMeter {
  private readonly samples: (Usage & { readonly atMs: number })[] = [];
  private readonly timer: NodeJS.Timeout;

  constructor(process: { readonly pid: number | undefined }) {
    this.timer = setInterval(() => {
      const usage = process.pid === undefined ? undefined : readUsage(process.pid);
      if (usage) this.samples.push({ ...usage, atMs: Date.now() });
    }, SAMPLE_MS);
  }

  stop(): void {
    clearInterval(this.timer);
  }

  /** What it had used by then, or by its end if that came first. */
  usageAt(timeMs: number): Usage {
    const sample = this.samples.find(({ atMs }) => atMs >= timeMs) ?? this.samples.at(-1);
    return { cpuSeconds: sample?.cpuSeconds ?? NaN, peakResidentBytes: sample?.peakResidentBytes ?? NaN };
  }
}

function readUsage(pid: number): Usage | undefined {
  let stat: string, status: string;
  try {
    stat = readFileSync(`/proc/${pid}/stat`, 'latin1');
    status = readFileSync(`/proc/${pid}/status`, 'latin1');
  } catch {
    return undefined;
  }
  const peakKiB = /^VmHWM:\s+(\d+)/m.exec(status)?.[1];
  if (peakKiB === undefined) return undefined; // It is exiting, and its memory is already gone.
  // Fields 14 and 15 in proc(5). Counting starts after field 2, a name in brackets that may hold spaces.
  const fromThird = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
  const ticks = Number(fromThird[11]) + Number(fromThird[12]);
  return { cpuSeconds: ticks / TICKS_PER_SECOND, peakResidentBytes: Number(peakKiB) * 1024 };
}
