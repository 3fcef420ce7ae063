import { once } from 'node:events';
import { createServer } from 'node:http';
import { freePort, LOOPBACK } from '@windrow/infra';
import { type ShopAddresses, shopPage } from './shop-page';

export interface LocalShop {
  readonly url: string;
  stop(): Promise<void>;
}

/** Serves the shop's pages, with the tracker on them, from an origin of their own as a real site would. */
export async function startShop(addresses: ShopAddresses, preferredPort?: number): Promise<LocalShop> {
  const server = createServer(({ url = '/' }, response) => {
    const page = shopPage(url.split('?')[0], addresses);
    response.writeHead(page === undefined ? 404 : 200, { 'content-type': 'text/html; charset=utf-8' });
    response.end(page ?? 'The shop has no such page.');
  });
  const port = await freePort(preferredPort);
  await once(server.listen(port, LOOPBACK), 'listening');
  return {
    url: `http://${LOOPBACK}:${port}`,
    async stop() {
      server.close().closeAllConnections();
      await once(server, 'close');
    },
  };
}
