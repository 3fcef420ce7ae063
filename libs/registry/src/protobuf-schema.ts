import { Enum, Field, type FieldBase, Namespace, parse, type ReflectionObject, Root, Type, types } from 'protobufjs';
import { addBuiltIn, isFixedFile } from './protobuf-built-ins';
import { isDescriptor, parseDescriptor } from './protobuf-descriptor';
import { essentialProto } from './protobuf-text';
import type { Schema } from './schema';

/** A file's messages in the order of their declaration, which is what a record's indexes count. */
export interface MessageTree {
  readonly type: Type;
  readonly nested: readonly MessageTree[];
}

export function parseProtobuf({ text, references }: Schema): MessageTree[] {
  const root = new Root();
  const files = new Map(references.map((reference) => [reference.name, reference.text]));
  for (const [name, source] of files) if (!isFixedFile(name)) addFile(root, source);
  // Imported files may have messages in the same package, and those are not counted.
  const imported = new Set(descendants(root));
  const home = addFile(root, text);
  const messages = treesOf(home).filter(({ type }) => !imported.has(type));
  qualifyTypeNames(root);
  root.resolveAll();
  return messages;
}

/** A compiled file, and the text that Confluent prints for it, spell a map as a list of such messages. */
export function isMapEntry(type: ReflectionObject | null): boolean {
  return type instanceof Type && String(type.options?.map_entry) === 'true';
}

/** Returns the file's package. */
function addFile(root: Root, source: string): Namespace {
  const packageOf = (name: string | undefined): Namespace => (name ? root.define(name) : root);
  if (!isDescriptor(source)) return packageOf(parse(essentialProto(source), root, { keepCase: true }).package);
  const file = parseDescriptor(source);
  return packageOf(file.packageName).addJSON(file.types ?? {});
}

function treesOf(parent: Namespace): MessageTree[] {
  return parent.nestedArray.filter((child) => child instanceof Type).map((type) => ({ type, nested: treesOf(type) }));
}

function* descendants(parent: Namespace): Generator<ReflectionObject> {
  if (parent instanceof Type) yield* parent.fieldsArray;
  for (const child of parent.nestedArray) {
    yield child;
    if (child instanceof Namespace) yield* descendants(child);
  }
}

/**
 * Gives each field its type's full name, and adds the built-in types that are named. protobufjs would also look inside
 * the message's other types, and could take a namesake there for the one that is meant.
 */
function qualifyTypeNames(root: Root): void {
  const done = new Set<ReflectionObject>();
  // Each round may add built-in types, which have fields of their own.
  for (let before = -1; done.size > before;) {
    before = done.size;
    for (const member of [...descendants(root)]) {
      if (!(member instanceof Field) || done.has(member)) continue;
      done.add(member);
      if (!Object.hasOwn(types.basic, member.type)) member.type = fullTypeName(root, member) ?? member.type;
    }
  }
}

function fullTypeName(root: Root, { type, declaringField, parent }: FieldBase): string | undefined {
  const isFull = type.startsWith('.');
  for (let scope = isFull ? root : (declaringField?.parent ?? parent); scope !== null; scope = scope.parent) {
    const fullName = isFull ? type : `${scope.fullName}.${type}`;
    addBuiltIn(root, fullName);
    let found: ReflectionObject | undefined = root;
    for (const name of fullName.slice(1).split('.')) {
      found = found instanceof Namespace ? found.nested?.[name] : undefined;
    }
    if (found instanceof Type || found instanceof Enum) return fullName;
  }
  return undefined;
}
