import { type AddressInfo, createServer } from 'node:net';

export const LOOPBACK = '127.0.0.1';

/** A loopback port that nothing listens on: the preferred one if it is free, else one that the system picks. */
export async function freePort(preferred = 0): Promise<number> {
  try {
    return await bindAndRelease(preferred);
  } catch (error) {
    if (preferred === 0) throw error;
    return bindAndRelease(0);
  }
}

/** As `freePort`, but it never gives one port twice, which the system may do while nothing is bound. */
export function portChooser(): (preferred?: number) => Promise<number> {
  const chosen = new Set<number>();
  return async function choose(preferred?: number): Promise<number> {
    const port = await freePort(preferred);
    if (chosen.has(port)) return choose();
    chosen.add(port);
    return port;
  };
}

function bindAndRelease(port: number): Promise<number> {
  return new Promise((resolve, reject) => {
    const server = createServer().on('error', reject);
    server.listen(port, LOOPBACK, () => {
      const address = server.address() as AddressInfo;
      server.close(() => resolve(address.port));
    });
  });
}
