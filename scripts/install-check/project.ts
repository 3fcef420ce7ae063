import { readFile, writeFile } from 'node:fs/promises';
import { delimiter, join } from 'node:path';
import { ServerProcess } from '@windrow/infra';

/** What `npm run` says of the checkout, and a user's own servers. npm's settings, such as its registry, stay. */
const NOT_INHERITED = /^(npm_(?!config_)|npm_config_local_prefix$|INIT_CWD$|NODE_PATH$|KAFKA_|PG|SCHEMA_|WINDROW_)/;

/** A user's folder, from which nothing of the checkout can be found. */
export class Project {
  readonly env: NodeJS.ProcessEnv;
  private started = 0;

  constructor(
    readonly directory: string,
    variables: Readonly<Record<string, string>>,
  ) {
    const inherited = Object.entries(process.env).filter(([name]) => !NOT_INHERITED.test(name));
    const folders = (process.env.PATH ?? '').split(delimiter).filter((folder) => !folder.includes('node_modules'));
    const PATH = [join(directory, 'node_modules/.bin'), ...folders].join(delimiter);
    this.env = { ...Object.fromEntries(inherited), ...variables, PATH };
  }

  start(command: readonly string[], cwd = this.directory): ServerProcess {
    const logFile = join(this.directory, `${++this.started}.log`);
    return new ServerProcess({ name: command.join(' '), command, logFile, cwd, env: this.env, orphanSignal: 'TERM' });
  }

  /** Runs a command that must succeed, and returns all that it printed. */
  async run(command: readonly string[], cwd?: string): Promise<string> {
    const child = this.start(command, cwd);
    await child.waitForSuccess();
    return child.output();
  }

  read(path: string): Promise<string> {
    return readFile(join(this.directory, path), 'utf8');
  }

  write(path: string, text: string): Promise<void> {
    return writeFile(join(this.directory, path), text);
  }
}
