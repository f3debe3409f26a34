import { closeSync, openSync, readSync } from 'node:fs'
import { SetupError } from '../common/errors'

const MAX_BYTES = 2 ** 20

/** Stands in the text for bytes that are not UTF-8. Only the reader of a format knows whether they matter. */
export const UNREADABLE = '\uFFFD'

const REASONS: Record<string, string> = {
  ENOENT: 'there is no such file',
  EISDIR: 'it is a folder',
  EACCES: 'this user may not read it',
}

/**
 * A small file as any editor or shell saves it: UTF-8, UTF-16 or UTF-32, with or without a byte-order mark. Its lines
 * come back ending in `\n`. `label` is what a message calls the file.
 */
export function readTextFile(path: string, label = path): string {
  let text: string
  try {
    text = decode(readBounded(path))
  } catch (cause) {
    const { code = '', message } = cause as NodeJS.ErrnoException
    throw new SetupError(`${label} cannot be read: ${REASONS[code] ?? message}.`, { cause })
  }
  // Joined files have a mark in the middle, and DOS tools end a file with Ctrl-Z.
  text = text.replace(/\uFEFF|\cZ\s*$/g, '').replace(/\r*\n|\r/g, '\n')
  if (!text.includes('\0')) return text
  const line = lineAt(text, text.indexOf('\0'))
  throw new SetupError(`${label}, line ${line}: this is not text, or it mixes encodings. Save the file as UTF-8.`)
}

export function lineAt(text: string, index: number): number {
  return text.slice(0, index).split('\n').length
}

/** Takes off one pair of quotes, straight or as a word processor curls them. */
export function unquote(text: string): string {
  return /^(?:".*"|'.*'|`.*`|[“„].*[”“]|‘.*’)$/s.test(text) ? text.slice(1, -1) : text
}

/** Reads rather than asking for the size, so that a pipe works and an endless device ends. */
function readBounded(path: string): Buffer {
  const buffer = Buffer.alloc(MAX_BYTES + 1)
  const file = openSync(path, 'r')
  try {
    for (let length = 0; length <= MAX_BYTES;) {
      const count = readSync(file, buffer, length, buffer.length - length, null)
      if (count === 0) return buffer.subarray(0, length)
      length += count
    }
    throw new Error('it is larger than 1 MiB')
  } finally {
    closeSync(file)
  }
}

/** These files start with a mark or with ASCII, so their first bytes show the width and the byte order. */
function decode(bytes: Buffer): string {
  const start = bytes.toString('hex', 0, 4)
  if (/^(fffe|..00)0000$/.test(start)) return decodeUtf32(bytes, 'readUInt32LE')
  if (/^0000(feff|00..)$/.test(start)) return decodeUtf32(bytes, 'readUInt32BE')
  if (/^(fffe|..00)/.test(start)) return new TextDecoder('utf-16le').decode(bytes)
  return new TextDecoder(/^(feff|00)/.test(start) ? 'utf-16be' : 'utf-8').decode(bytes)
}

function decodeUtf32(bytes: Buffer, read: 'readUInt32LE' | 'readUInt32BE'): string {
  const points = Array.from({ length: bytes.length >> 2 }, (_, index) => bytes[read](4 * index))
  return points.map((point) => (point > 0x10ffff ? UNREADABLE : String.fromCodePoint(point))).join('')
}
