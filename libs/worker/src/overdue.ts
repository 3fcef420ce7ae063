import type { Clock } from '@windrow/runtime';

const OVERDUE_AFTER_MS = 5000;

const ADVICE = {
  Kafka: 'Check the network, and that its brokers are up and not overloaded.',
  Postgres: "Check the network, its load, and who holds locks on the pipeline's tables.",
};

/**
 * Awaits `call`, and calls `onOverdue` if that takes long. A server that hangs gives no error until a timeout
 * ends the call, and timeouts are long, so that a server that is merely slow still gets its work done.
 */
export async function watchOverdue<T>(
  clock: Clock,
  server: keyof typeof ADVICE,
  call: Promise<T>,
  onOverdue: (reason: string) => void,
): Promise<T> {
  const answered = new AbortController();
  void clock.sleep(OVERDUE_AFTER_MS, answered.signal).then(() => {
    if (answered.signal.aborted) return;
    onOverdue(`${server} has not answered within ${OVERDUE_AFTER_MS / 1000} s. ${ADVICE[server]}`);
  });
  try {
    return await call;
  } finally {
    answered.abort();
  }
}
