import { base64, hex } from '@scure/base'

// Node's Buffer converts several times faster than portable code; browsers have none.
const NodeBuffer = (globalThis as { Buffer?: typeof Buffer }).Buffer
const encoder = new TextEncoder()
const strictDecoder = new TextDecoder('utf-8', { fatal: true })

function asBuffer(nodeBuffer: typeof Buffer, bytes: Uint8Array): Buffer {
  return nodeBuffer.isBuffer(bytes) ? bytes : nodeBuffer.from(bytes.buffer, bytes.byteOffset, bytes.length)
}

export function toHex(bytes: Uint8Array): string {
  return NodeBuffer ? asBuffer(NodeBuffer, bytes).toString('hex') : hex.encode(bytes)
}

/** Throws on anything but hex. */
export function fromHex(text: string): Uint8Array {
  const bytes = NodeBuffer?.from(text, 'hex')
  // Buffer stops silently at a bad digit; the portable decoder then names it.
  return bytes && bytes.length * 2 === text.length ? bytes : hex.decode(text)
}

export function toBase64(bytes: Uint8Array): string {
  return NodeBuffer ? asBuffer(NodeBuffer, bytes).toString('base64') : base64.encode(bytes)
}

/** Throws on anything but padded base64. */
export function fromBase64(text: string): Uint8Array {
  const bytes = NodeBuffer?.from(text, 'base64')
  return bytes && bytes.toString('base64') === text ? bytes : base64.decode(text)
}

export function fromUtf8(text: string): Uint8Array {
  return NodeBuffer ? NodeBuffer.from(text) : encoder.encode(text)
}

/** Throws on bytes that are not UTF-8. */
export function toUtf8(bytes: Uint8Array): string {
  return strictDecoder.decode(bytes)
}

/** BRC-100 and socket frames carry bytes as arrays of numbers. A plain loop is far quicker than `Array.from`. */
export function toNumbers(bytes: Uint8Array): number[] {
  const numbers = new Array<number>(bytes.length)
  for (let index = 0; index < bytes.length; index++) numbers[index] = bytes[index] as number
  return numbers
}

export function fromNumbers(numbers: ArrayLike<number>): Uint8Array {
  const bytes = allocate(numbers.length)
  bytes.set(numbers)
  return bytes
}

export function isByteArray(value: unknown): value is number[] {
  return Array.isArray(value) && value.every((item) => typeof item === 'number' && (item & 0xff) === item)
}

export function concatBytes(parts: Uint8Array[]): Uint8Array {
  const joined = allocate(parts.reduce((length, part) => length + part.length, 0))
  let offset = 0
  for (const part of parts) {
    joined.set(part, offset)
    offset += part.length
  }
  return joined
}

/** Node's pooled buffers save an allocation outside the heap. The caller overwrites every byte. */
function allocate(length: number): Uint8Array {
  return NodeBuffer ? NodeBuffer.allocUnsafe(length) : new Uint8Array(length)
}
