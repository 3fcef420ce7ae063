export { ByteReader, MalformedBytesError } from './byte-reader';
export { ByteWriter } from './byte-writer';
export { hashBytes, hashWord } from './hash';
export { KeyList } from './key-list';
export { KeyTable } from './key-table';
export {
  NULL_TAG,
  readSafeInteger,
  readScalar,
  type Scalar,
  skipScalar,
  TEXT_TAG,
  writeScalar,
  writeTextScalar,
} from './scalar';
