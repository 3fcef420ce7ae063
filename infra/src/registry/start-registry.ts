import { mkdir, readdir } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { OperatorError } from '@windrow/runtime';
import { createOnce } from '../host/cache';
import { freePort, LOOPBACK } from '../host/free-port';
import { cachedJars, type Jars, missingJava } from '../host/java';
import { ServerProcess } from '../host/server-process';
import pom from './pom.xml';

const REGISTRY_JARS: Jars = { name: 'Apicurio Registry', pom };

export interface RegistryOptions {
  /** For its log. Its schemas are in memory, and go when it stops. */
  readonly dataDir: string;
  readonly onProgress?: (message: string) => void;
}

export interface LocalRegistry {
  /** Of its Confluent-compatible API. */
  readonly url: string;
  /** Resolves with the schema's id. */
  register(subject: string, schema: SchemaToRegister): Promise<number>;
  stop(): Promise<void>;
}

interface SchemaToRegister {
  readonly schemaType: 'AVRO' | 'PROTOBUF' | 'JSON';
  readonly schema: string;
  readonly references?: readonly { readonly name: string; readonly subject: string; readonly version: number }[];
}

export async function startRegistry({ dataDir, onProgress }: RegistryOptions): Promise<LocalRegistry> {
  const missing = missingJava(REGISTRY_JARS);
  if (missing) throw new OperatorError(`The schema registry ${missing}`);
  const jar = await runnerJar(onProgress);
  await mkdir(dataDir, { recursive: true });
  const port = await freePort();
  const server = new ServerProcess({
    name: REGISTRY_JARS.name,
    command: [
      'java',
      ...['-Xmx512m', '-XX:TieredStopAtLevel=1', '-XX:+UseSerialGC'],
      ...[`-Dquarkus.http.host=${LOOPBACK}`, `-Dquarkus.http.port=${port}`, '-jar', jar],
    ],
    cwd: dataDir,
    logFile: join(dataDir, 'registry.log'),
  });
  await server.waitForOutput('Listening on');
  const url = `http://${LOOPBACK}:${port}/apis/ccompat/v6`;
  return { url, register: (subject, schema) => register(url, subject, schema), stop: () => server.stop('SIGKILL') };
}

async function runnerJar(onProgress: RegistryOptions['onProgress']): Promise<string> {
  const downloadDir = dirname(await cachedJars(REGISTRY_JARS, onProgress));
  const appDir = join(downloadDir, '..', 'app');
  await createOnce(appDir, async (partialDir) => {
    const [archive] = await readdir(downloadDir);
    await new ServerProcess({
      name: `The unpacking of ${archive}`,
      command: ['tar', '-xzf', join(downloadDir, archive)],
      cwd: partialDir,
      logFile: join(partialDir, 'tar.log'),
    }).waitForSuccess();
  });
  return join(appDir, (await readdir(appDir)).filter((name) => name.endsWith('-runner.jar'))[0]);
}

async function register(url: string, subject: string, schema: SchemaToRegister): Promise<number> {
  const response = await fetch(`${url}/subjects/${encodeURIComponent(subject)}/versions`, {
    method: 'POST',
    headers: { 'content-type': 'application/vnd.schemaregistry.v1+json' },
    body: JSON.stringify(schema),
  });
  if (!response.ok) throw new OperatorError(`The registry refused a schema for ${subject}: ${await response.text()}`);
  return ((await response.json()) as { id: number }).id;
}
