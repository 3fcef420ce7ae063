// Confluent's serializers for Python, JavaScript, Go and .NET register a compiled file: a `FileDescriptorProto` in Base64.
// Confluent's registry prints it as text, but others serve it as it came.
import { type IEnum, type IField, type INamespace, type IType, Reader, Root, type Type } from 'protobufjs';
import descriptorJson from 'protobufjs/google/protobuf/descriptor.json';

interface Options {
  readonly mapEntry?: boolean;
  readonly features?: Features;
}

interface Features {
  readonly fieldPresence?: string;
  readonly messageEncoding?: string;
}

interface FileDescriptor {
  readonly package?: string;
  readonly syntax?: string;
  readonly messageType: readonly MessageDescriptor[];
  readonly enumType: readonly EnumDescriptor[];
  readonly options?: Options;
}

interface MessageDescriptor {
  readonly name: string;
  readonly field: readonly FieldDescriptor[];
  readonly nestedType: readonly MessageDescriptor[];
  readonly enumType: readonly EnumDescriptor[];
  readonly options?: Options;
}

interface FieldDescriptor {
  readonly name: string;
  readonly number: number;
  readonly label?: string;
  readonly type?: string;
  readonly typeName?: string;
  readonly defaultValue?: string;
  readonly oneofIndex?: number;
  readonly options?: Options;
}

interface EnumDescriptor {
  readonly name: string;
  readonly value: readonly { readonly name: string; readonly number?: number }[];
}

let fileType: Type | undefined;

/** The text of a file has a semicolon or a brace, and Base64 has neither. */
export function isDescriptor(text: string): boolean {
  return /^[A-Za-z0-9+/=\r\n]+$/.test(text.trim());
}

/** A file's package, and its types as protobufjs describes them. */
export function parseDescriptor(base64: string): { packageName: string; types: INamespace['nested'] } {
  fileType ??= Root.fromJSON(descriptorJson as INamespace).lookupType('google.protobuf.FileDescriptorProto');
  const decoded = fileType.decode(new Reader(Buffer.from(base64, 'base64')));
  const file = fileType.toObject(decoded, { enums: String, arrays: true }) as FileDescriptor;
  const features = { fieldPresence: file.syntax === 'proto3' ? 'IMPLICIT' : 'EXPLICIT', ...file.options?.features };
  return { packageName: file.package ?? '', types: typesOf(file.messageType, file.enumType, features) };
}

function typesOf(
  messages: readonly MessageDescriptor[],
  enums: readonly EnumDescriptor[],
  features: Features,
): INamespace['nested'] {
  return Object.fromEntries<IType | IEnum>([
    ...messages.map((message) => [checked(message.name), messageOf(message, features)] as const),
    ...enums.map(({ name, value }) => {
      const values = Object.fromEntries(value.map((symbol) => [symbol.name, symbol.number ?? 0]));
      return [checked(name), { values, options: { allow_alias: true } }] as const;
    }),
  ]);
}

/** Every syntax is stated as edition 2023, in which each field can say for itself how it is sent. */
function messageOf(message: MessageDescriptor, inherited: Features): IType & { edition: string } {
  const isEntry = message.options?.mapEntry === true;
  const entries = new Set(message.nestedType.filter(({ options }) => options?.mapEntry).map(({ name }) => name));
  const fields = message.field.map((field) => {
    // A map and its values have their length before them, whatever the file says of other messages.
    const isOfMap = isEntry || entries.has(field.typeName?.split('.').at(-1) ?? '');
    const features = { ...inherited, ...field.options?.features, ...(isOfMap && { messageEncoding: undefined }) };
    return [checked(field.name), fieldOf(field, features)] as const;
  });
  return {
    edition: '2023',
    fields: Object.fromEntries(fields),
    nested: typesOf(message.nestedType, message.enumType, inherited),
    options: { map_entry: isEntry },
  };
}

function fieldOf(field: FieldDescriptor, { fieldPresence, messageEncoding }: Features): IField {
  const type = field.typeName || (field.type ?? '').replace('TYPE_', '').toLowerCase();
  // An `optional` field of proto3 is the one member of a oneof.
  const presence = field.oneofIndex === undefined ? fieldPresence : 'EXPLICIT';
  const features = {
    field_presence: field.label === 'LABEL_REQUIRED' ? 'LEGACY_REQUIRED' : presence,
    message_encoding: field.type === 'TYPE_GROUP' ? 'DELIMITED' : (messageEncoding ?? 'LENGTH_PREFIXED'),
  };
  return {
    id: field.number,
    type,
    rule: field.label === 'LABEL_REPEATED' ? 'repeated' : undefined,
    options: { features, default: defaultOf(field) },
  };
}

function defaultOf({ type, typeName, defaultValue }: FieldDescriptor): unknown {
  if (defaultValue === undefined || typeName || type === 'TYPE_STRING' || type === 'TYPE_BYTES') return defaultValue;
  return type === 'TYPE_BOOL' ? defaultValue === 'true' : Number(defaultValue.replace('inf', 'Infinity'));
}

/** protobufjs puts names into the code that it generates, and checks them only when it parses text. */
function checked(name: string | undefined): string {
  if (name === undefined || !/^[A-Za-z_]\w*$/.test(name)) throw new Error(`"${name ?? ''}" is not a name`);
  return name;
}
