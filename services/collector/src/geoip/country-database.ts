import { readFile, stat } from 'node:fs/promises';
import { type Logger, UsageError } from '@windrow/runtime';
import { type CountryResponse, Reader } from 'mmdb-lib';
import { countryCodeOf } from '../country-code';
import { MAX_GEOIP_BYTES } from '../limits';
import type { Raw } from '../raw-json';
import { parseAddress } from './addresses';

/** The format puts this before its metadata, within the last 128 KiB. */
const METADATA_MARKER = Buffer.from('\xab\xcd\xefMaxMind.com', 'latin1');
const MAX_METADATA_BYTES = 128 << 10;
/** How many networks are tried at the start, to see that the file has countries at all. */
const MAX_PROBES = 10_000;

/** The user's MaxMind DB file, in memory. It keeps no address that it is asked about, and logs none. */
export class CountryDatabase {
  private hasWarned = false;

  private constructor(
    private readonly reader: Reader<CountryResponse>,
    private readonly path: string,
    private readonly logger: Logger,
  ) {}

  static async open(path: string, logger: Logger): Promise<CountryDatabase> {
    try {
      return new CountryDatabase(readerOf(await readBounded(path)), path, logger);
    } catch (cause) {
      const { code, message } = cause as Error & { code?: string };
      const reason = code === 'ENOENT' ? 'There is no such file.' : message;
      throw new UsageError(`Cannot use ${path} for --geoip. ${reason}`, { cause });
    }
  }

  /** Undefined if that is no address, or the file does not have it. */
  countryAt(written: string): Raw | undefined {
    const address = parseAddress(written);
    // A file of IPv4 alone would take the first 32 bits of a longer address for a whole one.
    if (address === undefined || (address.family === 'ipv6' && this.reader.metadata.ipVersion === 4)) return undefined;
    try {
      return countryIn(this.reader.get(address.text));
    } catch {
      // An event is worth more than its country.
      if (!this.hasWarned) this.logger.warn(`${this.path} is damaged, so some events get no country. Replace it.`);
      this.hasWarned = true;
      return undefined;
    }
  }
}

async function readBounded(path: string): Promise<Buffer> {
  const stats = await stat(path);
  if (!stats.isFile()) throw new Error('It is not a file. Name the .mmdb file itself.');
  if (stats.size > MAX_GEOIP_BYTES) throw new Error(`It has ${stats.size} bytes; the limit is ${MAX_GEOIP_BYTES}.`);
  return readFile(path);
}

function readerOf(bytes: Buffer): Reader<CountryResponse> {
  if (bytes[0] === 0x1f && bytes[1] === 0x8b) throw new Error('It is gzipped. Unpack it, and name the .mmdb file.');
  if (bytes.toString('latin1', 257, 262) === 'ustar') throw new Error('It is an archive. Name the .mmdb file in it.');
  if (!bytes.subarray(-MAX_METADATA_BYTES).includes(METADATA_MARKER)) {
    throw new Error('It is not a MaxMind DB (.mmdb) file, or it is cut short.');
  }
  let reader: Reader<CountryResponse>;
  try {
    reader = new Reader(bytes);
    if (!lacksCountries(reader)) return reader;
  } catch (cause) {
    throw new Error('It is damaged. Download it again.', { cause });
  }
  throw new Error(`It is a database of the type ${reader.metadata.databaseType}, which has no countries.`);
}

/** Walks the first networks of IPv4. True if they have records and none names a country, as in a database of ASNs. */
function lacksCountries(reader: Reader<CountryResponse>): boolean {
  let hasRecords = false;
  for (let probes = 0, next = 0; probes < MAX_PROBES && next < 2 ** 32; probes++) {
    const [record, bits] = reader.getWithPrefixLength([24, 16, 8, 0].map((shift) => (next >>> shift) & 255).join('.'));
    if (countryIn(record) !== undefined) return false;
    hasRecords ||= record !== null;
    next += 2 ** (32 - bits);
  }
  return hasRecords;
}

/** The format leaves a record's shape to its vendor. MaxMind's is the first of these. */
function countryIn(record: unknown): Raw | undefined {
  const { country, country_code: code } = (record ?? {}) as {
    country?: { iso_code?: unknown };
    country_code?: unknown;
  };
  return countryCodeOf(country?.iso_code) ?? countryCodeOf(code) ?? countryCodeOf(country);
}
