import { importTypeScript } from '../bundling.mjs';

const { main } = await importTypeScript('scripts/bench/main.ts');
process.exitCode = await main(process.argv);
