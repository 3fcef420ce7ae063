// Makes the package's one file of types. It works on syntax alone, file by file, which takes a fraction of the time of
// a type check. So what the API mentions must be declared in one of the files below, with its types written out.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { ROOT_DIR } from './bundling.mjs';
import { declareDefinitionTypes } from './definition-types.mjs';

// An import would first scan all of this large module for its exports.
const ts = createRequire(import.meta.url)('typescript');

const INDEX = 'services/api/src/index.ts';
const SOURCES = [
  'services/api/src/define-pipeline.ts',
  'services/api/src/run-worker.ts',
  'services/api/src/test-driver.ts',
  'libs/pipeline/src/builder/pipeline.ts',
  'libs/pipeline/src/builder/types.ts',
  'libs/events/src/values.ts',
];

/** Declares what the API's index exports, and the types that those mention, which stay unexported. */
export function bundleDeclarations(pipelineSchema) {
  const exported = parse(read(INDEX)).statements.flatMap((it) => it.exportClause.elements.map(({ name }) => name.text));
  const declarations = new Map(
    [...SOURCES.map(read), declareDefinitionTypes(pipelineSchema)]
      .flatMap((text) => parse(ts.transpileDeclaration(text, {}).outputText).statements)
      .filter(({ name }) => name !== undefined)
      .map((statement) => [statement.name.text, statement]),
  );

  const needed = new Set(exported);
  const followTypes = (node) => {
    if (ts.isTypeReferenceNode(node) && declarations.has(node.typeName.text)) needed.add(node.typeName.text);
    ts.forEachChild(node, followTypes);
  };
  const texts = [];
  for (const name of needed) {
    const statement = declarations.get(name);
    if (statement === undefined) throw new Error(`Add the file that declares ${name} to scripts/declarations.mjs.`);
    followTypes(statement);
    const text = statement.getFullText().trim();
    texts.push(exported.includes(name) ? text : text.replace(/^export /m, ''));
  }
  // Without the last line, a file of declarations exports all that it holds.
  return `${texts.join('\n\n')}\n\nexport {};\n`;
}

function read(path) {
  return readFileSync(join(ROOT_DIR, path), 'utf8');
}

function parse(text) {
  return ts.createSourceFile('module.ts', text, ts.ScriptTarget.Latest, true);
}
