import { importTypeScript } from '../bundling.mjs';

export default async function globalSetup() {
  // Jest does not apply the workspace's aliases to this file's imports.
  const { startTestServers } = await importTypeScript('scripts/jest/test-servers.ts');
  const servers = await startTestServers(process.env);
  Object.assign(process.env, servers.variables);
  globalThis.testServers = servers;
}
