import { readdirSync, readFileSync } from 'node:fs';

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

/** What a process has used so far, over all its threads. */
export function cpuSecondsOf(pid: number | undefined): number {
  return readStat(pid)?.cpuSeconds ?? NaN;
}

/** The same with its children, living or ended, for a server that forks for each connection. */
export function familyCpuSecondsOf(pid: number | undefined): number {
  const parent = readStat(pid);
  if (parent === undefined) return NaN;
  const others = readdirSync('/proc').flatMap((name) => (/^\d+$/.test(name) && readStat(Number(name))) || []);
  const children = others.filter(({ parentPid }) => parentPid === pid);
  return [parent, ...children].reduce((sum, { cpuSeconds }) => sum + cpuSeconds, parent.endedChildrenCpuSeconds);
}

function readUsage(pid: number): Usage | undefined {
  const [stat, status] = [readStat(pid), readProc(pid, 'status')];
  if (stat === undefined || status === undefined) return undefined;
  const peakKiB = /^VmHWM:\s+(\d+)/m.exec(status)?.[1];
  if (peakKiB === undefined) return undefined; // It is exiting, and its memory is already gone.
  return { cpuSeconds: stat.cpuSeconds, peakResidentBytes: Number(peakKiB) * 1024 };
}

function readStat(
  pid: number | undefined,
): { parentPid: number; cpuSeconds: number; endedChildrenCpuSeconds: number } | undefined {
  const stat = readProc(pid, 'stat');
  if (stat === undefined) return undefined;
  // Fields are numbered as in proc(5). Counting starts after field 2, a name in brackets that may hold spaces.
  const fromThird = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
  const field = (number: number): number => Number(fromThird[number - 3]);
  return {
    parentPid: field(4),
    cpuSeconds: (field(14) + field(15)) / TICKS_PER_SECOND,
    endedChildrenCpuSeconds: (field(16) + field(17)) / TICKS_PER_SECOND,
  };
}

function readProc(pid: number | undefined, file: 'stat' | 'status'): string | undefined {
  try {
    return readFileSync(`/proc/${pid}/${file}`, 'latin1');
  } catch {
    return undefined;
  }
}
