export { ByteReader, MalformedBytesError } from './byte-reader';
export { ByteWriter } from './byte-writer';
export { hashBytes } from './hash';
export { KeyTable } from './key-table';
export { NULL_TAG, readScalar, type Scalar, TEXT_TAG, writeScalar } from './scalar';
