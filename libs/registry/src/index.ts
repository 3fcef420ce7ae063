export { RegistryDecoder } from './registry-decoder';
export { SchemaCache } from './schema-cache';
export { RegistryClient } from './registry-client';
