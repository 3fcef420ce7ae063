// Writes a MaxMind DB file: a binary tree over the bits of an address, 16 zero bytes, the records, and the metadata.

/** `networks` maps each network, such as `192.0.2.0/24` or `2001:db8::/32`, to its record. They must not overlap. */
export function tinyMmdb(networks, { type = 'Test-Country', ipVersion = 6 } = {}) {
  const nodes = [[]];
  let data = Buffer.alloc(0);
  for (const [network, record] of Object.entries(networks)) {
    const bits = bitsOf(network, ipVersion);
    let node = nodes[0];
    for (const bit of bits.slice(0, -1)) node = nodes[(node[bit] ??= { node: nodes.push([]) - 1 }).node];
    node[bits.at(-1)] = { offset: data.length };
    data = Buffer.concat([data, encode(record)]);
  }
  const tree = Buffer.alloc(nodes.length * 6);
  nodes
    .flatMap(([left, right]) => [left, right])
    .forEach((to, index) =>
      tree.writeUIntBE(to ? (to.node ?? nodes.length + 16 + to.offset) : nodes.length, index * 3, 3),
    );
  const metadata = {
    ...{ binary_format_major_version: 2, binary_format_minor_version: 0, build_epoch: 1 },
    ...{ database_type: type, ip_version: ipVersion, node_count: nodes.length, record_size: 24 },
  };
  return Buffer.concat([
    tree,
    Buffer.alloc(16),
    data,
    Buffer.from('\xab\xcd\xefMaxMind.com', 'latin1'),
    encode(metadata),
  ]);
}

function bitsOf(network, ipVersion) {
  const [address, length] = network.split('/');
  const isV4 = address.includes('.');
  const parts = isV4
    ? address.split('.').map((part) => Number(part).toString(2).padStart(8, '0'))
    : address.split(':').map((part) => Number(`0x0${part}`).toString(2).padStart(16, '0'));
  return [...('0'.repeat(isV4 && ipVersion === 6 ? 96 : 0) + parts.join('').slice(0, Number(length)))].map(Number);
}

/** A value starts with three bits for its type, and five for a size below 29. */
function encode(value) {
  if (typeof value === 'string') return Buffer.from([(2 << 5) | value.length, ...Buffer.from(value)]);
  if (typeof value === 'number') return Buffer.from([(6 << 5) | 2, value >> 8, value & 255]);
  const entries = Object.entries(value);
  return Buffer.concat([Buffer.from([(7 << 5) | entries.length]), ...entries.flat().map(encode)]);
}
