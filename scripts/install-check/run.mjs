import { importTypeScript, ROOT_DIR } from '../bundling.mjs';

const { main } = await importTypeScript('scripts/install-check/main.ts');
await main(ROOT_DIR, process.argv);
