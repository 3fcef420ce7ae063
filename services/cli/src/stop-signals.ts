/** Well within the 30 s that Kubernetes allows. Nothing is lost by giving up: it is then a crash like any other. */
const PATIENCE_MS = 25_000;
/** Ctrl-C under npm comes twice at once: from the terminal, and passed on by npm. */
const ECHO_MS = 500;

/**
 * Calls `stop` on the first SIGINT or SIGTERM. A second one, or a stop that drags on, ends the process. Returns a
 * function that gives the signals their usual effect back.
 */
export function onStopSignal(stop: () => void): () => void {
  let askedAtMs: number | undefined;
  const giveUp = (): never => {
    console.error('Stopped before the work in hand was committed. The next worker will do it again.');
    process.exit(1);
  };
  const listener = (): void => {
    if (askedAtMs === undefined) {
      askedAtMs = performance.now();
      setTimeout(giveUp, PATIENCE_MS).unref();
      stop();
    } else if (performance.now() - askedAtMs > ECHO_MS) {
      giveUp();
    }
  };
  process.on('SIGINT', listener).on('SIGTERM', listener);
  return () => process.off('SIGINT', listener).off('SIGTERM', listener);
}

/** Aborts on the first SIGINT or SIGTERM, for a command that runs until then. */
export function stopSignal(): AbortSignal {
  const stopping = new AbortController();
  onStopSignal(() => stopping.abort());
  return stopping.signal;
}
