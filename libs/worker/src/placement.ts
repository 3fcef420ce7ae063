// `assignTasks` says where tasks belong. This says how to get there without waiting for a restore:
//
//   1. An aggregate task stays with its warmest store, and the worker where it belongs gets a standby.
//   2. That worker catches up, and joins again to say so.
//   3. The task moves, and its last owner's store is the first choice for a standby.
//
// The leader remembers nothing. Each step follows from the claims alone, so any worker can lead the next rebalance.
import type { TaskId } from '@windrow/engine';
import { assignTasks, type Claim, WARMTH, warmthOf } from './assignment';

export interface Placement {
  readonly tasks: readonly TaskId[];
  /** The partitions whose changelogs it is to follow. */
  readonly standbys: readonly number[];
  /** False if, by staying a little longer, it can spare another worker a restore. */
  readonly mayLeave: boolean;
}

interface Seat {
  readonly claim: Claim;
  readonly tasks: TaskId[];
  readonly standbys: number[];
  /** Its standbys, less those that it has only until a move is over. */
  lastingStandbys: number;
}

export function place(claims: ReadonlyMap<string, Claim>): Map<string, Placement> {
  const seats = new Map(
    [...claims]
      .sort(([a], [b]) => (a < b ? -1 : 1))
      .map(([id, claim]): [string, Seat] => [id, { claim, tasks: [], standbys: [], lastingStandbys: 0 }]),
  );
  const all = [...seats.values()];
  const staying = [...claims].filter(([, { isLeaving }]) => !isLeaving);
  const homes = new Map<number, Seat>();
  for (const [id, tasks] of assignTasks(staying.length > 0 ? new Map(staying) : claims)) {
    const home = seats.get(id) as Seat;
    for (const task of tasks) {
      if (task.stage === 'aggregate') homes.set(task.partition, home);
      else home.tasks.push(task);
    }
  }

  const followers = all.filter(({ claim }) => claim.standbys !== undefined && !claim.isLeaving);
  const wanted = Math.max(0, ...followers.map(({ claim }) => claim.standbys?.wanted ?? 0));
  const standbysOf = chooseStandbys(homes, followers, wanted);
  for (const [partition, home] of homes) {
    const owner = chooseOwner(partition, home, all);
    owner.tasks.push({ stage: 'aggregate', partition });
    const copies = [home, ...(standbysOf.get(partition) ?? [])].filter((it) => it !== owner && followers.includes(it));
    // A standby that is to be replaced stays until its successor has caught up.
    const isWarm = ({ claim }: Seat): boolean => warmthOf(claim, partition) >= WARMTH.caughtUp;
    const spare = followers.filter((it) => it !== owner && !copies.includes(it) && isWarm(it));
    const missing = Math.max(0, wanted - copies.filter(isWarm).length);
    for (const { standbys } of [...copies, ...spare.slice(0, missing)]) standbys.push(partition);
  }

  const mayLeave = (seat: Seat): boolean => {
    const heirs = followers.filter((it) => it !== seat);
    const hasHeir = ({ partition }: TaskId): boolean =>
      heirs.some((it) => it.standbys.includes(partition) && warmthOf(it.claim, partition) >= WARMTH.caughtUp);
    return heirs.length === 0 || aggregatesOf(seat).every(hasHeir);
  };
  return new Map(
    [...seats].map(([id, seat]) => [id, { tasks: seat.tasks, standbys: seat.standbys, mayLeave: mayLeave(seat) }]),
  );
}

function chooseOwner(partition: number, home: Seat, seats: readonly Seat[]): Seat {
  if (home.claim.standbys === undefined) return home;
  // A worker that is leaving keeps what it runs, so that its last commit is not fenced, and takes nothing more.
  const warmth = ({ claim }: Seat): number => warmthOf(claim, partition);
  const [warmest] = seats
    .filter((it) => it === home || !it.claim.isLeaving || warmth(it) === WARMTH.running)
    .sort(
      (a, b) =>
        warmth(b) - warmth(a) ||
        Number(b === home) - Number(a === home) ||
        aggregatesOf(a).length - aggregatesOf(b).length,
    );
  return warmth(home) >= WARMTH.caughtUp && !warmest.claim.isLeaving ? home : warmest;
}

/** Spreads standbys evenly, away from their tasks' homes. Within that, each goes where its store is warmest. */
function chooseStandbys(
  homes: ReadonlyMap<number, Seat>,
  followers: readonly Seat[],
  wanted: number,
): Map<number, Seat[]> {
  const chosen = new Map([...homes.keys()].map((partition) => [partition, [] as Seat[]]));
  const mostEach = Math.ceil((wanted * homes.size) / followers.length);
  const fill = (accepts: (seat: Seat, partition: number) => boolean): void => {
    for (const [partition, seats] of chosen) {
      if (seats.length === wanted) continue;
      const candidates = followers
        .filter((it) => it !== homes.get(partition) && !seats.includes(it) && accepts(it, partition))
        .sort(
          (a, b) =>
            warmthOf(b.claim, partition) - warmthOf(a.claim, partition) || a.lastingStandbys - b.lastingStandbys,
        );
      for (const seat of candidates.slice(0, wanted - seats.length)) {
        seats.push(seat);
        seat.lastingStandbys++;
      }
    }
  };
  for (let least: number = WARMTH.caughtUp; least >= WARMTH.cold; least--) {
    fill((seat, partition) => seat.lastingStandbys < mostEach && warmthOf(seat.claim, partition) >= least);
  }
  // The only workers with room may be the task's home and its other standbys.
  fill(() => true);
  return chosen;
}

function aggregatesOf({ tasks }: Seat): TaskId[] {
  return tasks.filter(({ stage }) => stage === 'aggregate');
}
