// Writes the types of a pipeline's definition from the editor's schema, so that the package's types need no zod.

/** Declares `PipelineDefinition`, and a type such as `WindowDefinition` for each of the schema's definitions. */
export function declareDefinitionTypes(schema) {
  const { definitions, ...pipeline } = schema;
  // A predicate's keys are the pipeline's own field names.
  const sections = { pipeline: { ...pipeline, anyOf: undefined }, ...definitions, predicate: { type: 'object' } };
  return Object.entries(sections)
    .map(([name, section]) => `export type ${typeName(name)} = ${typeOf(section)};`)
    .join('\n');
}

function typeName(section) {
  return `${section[0].toUpperCase()}${section.slice(1)}Definition`;
}

function typeOf(schema) {
  if (schema.allOf) return typeName(schema.allOf[0].$ref.split('/').at(-1));
  if (schema.anyOf) return schema.anyOf.map(typeOf).join(' | ');
  if (schema.enum) return schema.enum.map((choice) => JSON.stringify(choice)).join(' | ');
  if (schema.const !== undefined) return JSON.stringify(schema.const);
  if (Array.isArray(schema.type)) return schema.type.join(' | ');
  if (schema.type === 'array') return `readonly (${typeOf(schema.items ?? {})})[]`;
  if (schema.type !== 'object') return schema.type === 'integer' ? 'number' : (schema.type ?? 'unknown');
  if (!schema.properties) return `Readonly<Record<string, ${typeOf(schema.additionalProperties ?? {})}>>`;

  const choices = schema.oneOf?.map(({ required: [key] }) => key) ?? [];
  const members = (keys, required = []) => {
    const lines = keys.map((key) => {
      const { description, ...property } = schema.properties[key];
      const comment = description ? `  /** ${description} */\n` : '';
      return `${comment}  readonly ${key}${required.includes(key) ? '' : '?'}: ${typeOf(property)};\n`;
    });
    return `{\n${lines.join('')}}`;
  };
  const shared = members(
    Object.keys(schema.properties).filter((key) => !choices.includes(key)),
    schema.required,
  );
  const alternatives = choices.map((choice) => [choice, ...(schema.dependencies?.[choice] ?? [])]);
  return choices.length === 0 ? shared : `${shared} & (${alternatives.map((keys) => members(keys, keys)).join(' | ')})`;
}
