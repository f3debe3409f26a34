/** Bitcoin's variable-length integer, for values below 2^32. */
export function varint(value: number): Uint8Array {
  if (value < 0xfd) return Uint8Array.of(value)
  if (value <= 0xffff) return Uint8Array.of(0xfd, value, value >>> 8)
  return Uint8Array.of(0xfe, value, value >>> 8, value >>> 16, value >>> 24)
}

export function sized(bytes: Uint8Array): Uint8Array[] {
  return [varint(bytes.length), bytes]
}
