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

function bindAndRelease(port: number): Promise<number> {
  return new Promise((resolve, reject) => {
    const server = createServer().on('error', reject);
    server.listen(port, LOOPBACK, () => {
      const address = server.address() as AddressInfo;
      server.close(() => resolve(address.port));
    });
  });
}
