// Builds the package when another project installs it from git or from a folder. npm also calls this after each install
// in the checkout, where the build may be unwanted and its tools absent, and on packing, which `prepack` has built for.
import { realpathSync } from 'node:fs';

const project = process.env.npm_config_local_prefix ?? '.';
if (realpathSync(project) !== realpathSync('.')) await import('./build.mjs');
