// Confluent's registry and serializers know the files under google/protobuf, google/type and confluent, so a schema imports
// them without a reference. Their types are added to a schema one by one, as its fields name them.
import { common, type INamespace, type IType, parse, type Root } from 'protobufjs';
import apiJson from 'protobufjs/google/protobuf/api.json';
import descriptorJson from 'protobufjs/google/protobuf/descriptor.json';
import typeJson from 'protobufjs/google/protobuf/type.json';

const COMMON = ['any', 'duration', 'empty', 'field_mask', 'struct', 'timestamp', 'wrappers'];
const WELL_KNOWN = [...COMMON, 'api', 'descriptor', 'source_context', 'type'];
const FIXED_FILES = new Set([
  ...WELL_KNOWN.map((name) => `google/protobuf/${name}.proto`),
  'google/type/date.proto',
  'confluent/type/decimal.proto',
]);

/** By package. */
const DECLARED: Readonly<Record<string, string>> = {
  confluent: `
    message Meta { string doc = 1; map<string, string> params = 2; repeated string tags = 3; repeated Rule rules = 4; }
    message Rule { string name = 1; string doc = 2; string expr = 3; string sql = 4; }`,
  'confluent.type': `
    message Decimal { bytes value = 1; uint32 precision = 2; int32 scale = 3; }
    message Variant { bytes metadata = 1; bytes value = 2; }`,
  'google.type': `
    enum CalendarPeriod {
      CALENDAR_PERIOD_UNSPECIFIED = 0; DAY = 1; WEEK = 2; FORTNIGHT = 3; MONTH = 4; QUARTER = 5; HALF = 6; YEAR = 7;
    }
    message Color { float red = 1; float green = 2; float blue = 3; google.protobuf.FloatValue alpha = 4; }
    message Date { int32 year = 1; int32 month = 2; int32 day = 3; }
    message DateTime {
      int32 year = 1; int32 month = 2; int32 day = 3; int32 hours = 4; int32 minutes = 5; int32 seconds = 6;
      int32 nanos = 7; oneof time_offset { google.protobuf.Duration utc_offset = 8; TimeZone time_zone = 9; }
    }
    enum DayOfWeek {
      DAY_OF_WEEK_UNSPECIFIED = 0; MONDAY = 1; TUESDAY = 2; WEDNESDAY = 3; THURSDAY = 4; FRIDAY = 5; SATURDAY = 6;
      SUNDAY = 7;
    }
    message Decimal { string value = 1; }
    message Expr { string expression = 1; string title = 2; string description = 3; string location = 4; }
    message Fraction { int64 numerator = 1; int64 denominator = 2; }
    message Interval { google.protobuf.Timestamp start_time = 1; google.protobuf.Timestamp end_time = 2; }
    message LatLng { double latitude = 1; double longitude = 2; }
    message LocalizedText { string text = 1; string language_code = 2; }
    message Money { string currency_code = 1; int64 units = 2; int32 nanos = 3; }
    enum Month {
      MONTH_UNSPECIFIED = 0; JANUARY = 1; FEBRUARY = 2; MARCH = 3; APRIL = 4; MAY = 5; JUNE = 6; JULY = 7; AUGUST = 8;
      SEPTEMBER = 9; OCTOBER = 10; NOVEMBER = 11; DECEMBER = 12;
    }
    message PhoneNumber {
      message ShortCode { string region_code = 1; string number = 2; }
      oneof kind { string e164_number = 1; ShortCode short_code = 2; }
      string extension = 3;
    }
    message PostalAddress {
      int32 revision = 1; string region_code = 2; string language_code = 3; string postal_code = 4;
      string sorting_code = 5; string administrative_area = 6; string locality = 7; string sublocality = 8;
      repeated string address_lines = 9; repeated string recipients = 10; string organization = 11;
    }
    message Quaternion { double x = 1; double y = 2; double z = 3; double w = 4; }
    message TimeOfDay { int32 hours = 1; int32 minutes = 2; int32 seconds = 3; int32 nanos = 4; }
    message TimeZone { string id = 1; string version = 2; }`,
};

/** By full name, with its leading dot. */
let builtIns: ReadonlyMap<string, INamespace> | undefined;

/** Whether the built-in types stand even if a reference brings this file. The reader depends on their exact shape. */
export function isFixedFile(name: string): boolean {
  return FIXED_FILES.has(name);
}

/** Adds the built-in type of this full name, or the one that it is nested in, unless the root has its own. */
export function addBuiltIn(root: Root, fullName: string): void {
  builtIns ??= listBuiltIns();
  const [, packageName, name] = /^\.([a-z.]+)\.([A-Z]\w*)/.exec(fullName) ?? [];
  const type = builtIns.get(`.${packageName}.${name}`);
  if (type === undefined) return;
  const home = root.define(packageName);
  if (home.get(name) === null) home.addJSON({ [name]: structuredClone(type) });
}

function listBuiltIns(): Map<string, INamespace> {
  const files = [
    ...[apiJson, typeJson, descriptorJson].map((file) => file as INamespace),
    ...COMMON.map((name) => common.get(`google/protobuf/${name}.proto`) as INamespace),
    ...Object.entries(DECLARED).map(([name, body]) =>
      parse(`syntax = "proto3"; package ${name}; ${body}`, { keepCase: true }).root.toJSON(),
    ),
  ];
  const types = new Map<string, INamespace>();
  const collect = ({ nested = {} }: INamespace, scope: string): void => {
    for (const [name, child] of Object.entries(nested) as [string, INamespace][]) {
      if (/^[A-Z]/.test(name)) types.set(`${scope}.${name}`, withDeclaredNames(child));
      else collect(child, `${scope}.${name}`);
    }
  };
  for (const file of files) collect(file, '');
  return types;
}

/** protobufjs ships its types with their fields' names in camel case. */
function withDeclaredNames(type: Partial<IType>): INamespace {
  if (type.fields === undefined) return type;
  const snake = (name: string): string => name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
  const mapped = <T>(
    members: Record<string, T> = {},
    change: (name: string, member: T) => [string, T],
  ): Record<string, T> => Object.fromEntries(Object.entries(members).map(([name, member]) => change(name, member)));
  const renamed: IType = {
    ...type,
    fields: mapped(type.fields, (name, field) => [snake(name), field]),
    oneofs: mapped(type.oneofs, (name, { oneof }) => [name, { oneof: oneof.map(snake) }]),
    nested: mapped(type.nested, (name, child) => [name, withDeclaredNames(child as Partial<IType>)]),
  };
  return renamed;
}
