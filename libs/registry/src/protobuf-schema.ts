import { common, type INamespace, Namespace, parse, Root, Type } from 'protobufjs';
import type { Schema } from './schema';

/** A file's messages in the order of their declaration, which is what a record's indexes count. */
export interface MessageTree {
  readonly type: Type;
  readonly nested: readonly MessageTree[];
}

const WELL_KNOWN = ['any', 'duration', 'empty', 'field_mask', 'struct', 'timestamp', 'wrappers'];
const OPTION_OWNERS = ['File', 'Message', 'Field', 'Oneof', 'Enum', 'EnumValue', 'Service', 'Method'];

/** Files that a registry lets schemas import without a reference, beside the well-known ones. */
const BUILT_IN: Readonly<Record<string, string>> = {
  'confluent/type/decimal.proto':
    'package confluent.type; message Decimal { bytes value = 1; uint32 precision = 2; int32 scale = 3; }',
  'google/type/date.proto': 'package google.type; message Date { int32 year = 1; int32 month = 2; int32 day = 3; }',
  // Only so that custom options have something to extend.
  'google/protobuf/descriptor.proto': `package google.protobuf; ${OPTION_OWNERS.map((owner) => `message ${owner}Options {}`).join(' ')}`,
};

export function parseProtobuf({ text, references }: Schema): MessageTree[] {
  const root = new Root();
  const files = new Map(references.map((reference) => [reference.name, reference.text]));
  for (const name of WELL_KNOWN) {
    const file = `google/protobuf/${name}.proto`;
    files.delete(file);
    root.addJSON((common.get(file) as INamespace).nested ?? {});
  }
  for (const [name, body] of Object.entries(BUILT_IN)) files.set(name, `syntax = "proto3"; ${body}`);
  for (const source of [...files.values(), text]) parse(source, root, { keepCase: true });
  root.resolveAll();

  // Alone, because imported files may add messages to the same package.
  const alone = parse(text, { keepCase: true });
  const treesOf = (parent: Namespace): MessageTree[] =>
    parent.nestedArray
      .filter((child) => child instanceof Type)
      .map((child) => ({ type: root.lookupType(child.fullName), nested: treesOf(child) }));
  const home = alone.package ? alone.root.lookup(alone.package) : alone.root;
  return home instanceof Namespace ? treesOf(home) : [];
}
