import { importTypeScript } from '../bundling.mjs';

const { main } = await importTypeScript('scripts/chaos/main.ts');
process.exitCode = await main(process.argv);
