/** Names that are reserved for private networks, tests and examples (RFC 2606, 6761, 6762, 8375). */
const RESERVED_NAME =
  /(^|\.)(localhost|localdomain|local|internal|intranet|lan|home|corp|arpa|test|invalid|example|example\.(com|net|org))$/

/** The IPv4 blocks that are not globally reachable, as first address and prefix length (RFC 6890). */
const RESERVED_BLOCKS: [string, number][] = [
  ['0.0.0.0', 8],
  ['10.0.0.0', 8],
  ['100.64.0.0', 10],
  ['127.0.0.0', 8],
  ['169.254.0.0', 16],
  ['172.16.0.0', 12],
  ['192.0.0.0', 24],
  ['192.0.2.0', 24],
  ['192.168.0.0', 16],
  ['198.18.0.0', 15],
  ['198.51.100.0', 24],
  ['203.0.113.0', 24],
  ['224.0.0.0', 3],
]

/** Whether a stranger's advertisement may send us to this host. Names are judged as written, not resolved. */
export function isPublicHost(host: string): boolean {
  // URL turns every spelling of an address, such as 0x7f.1, into the usual one.
  const { protocol, hostname } = new URL(host)
  if (protocol !== 'https:') return false
  if (hostname.startsWith('[')) return isPublicIpv6(hostname)
  const labels = hostname.split('.').filter((label) => label !== '')
  const name = labels.join('.')
  if (/^[\d.]+$/.test(name)) return !RESERVED_BLOCKS.some(([first, bits]) => prefix(name, bits) === prefix(first, bits))
  return labels.length > 1 && !RESERVED_NAME.test(name)
}

function prefix(address: string, bits: number): number {
  return address.split('.').reduce((value, part) => value * 256 + Number(part), 0) >>> (32 - bits)
}

/** Global unicast, less documentation and the tunnels that embed an IPv4 address. */
function isPublicIpv6(bracketed: string): boolean {
  return /^\[[23][0-9a-f]{3}:/.test(bracketed) && !/^\[(2001:(db8|0)?:|2002:|3fff:)/.test(bracketed)
}
