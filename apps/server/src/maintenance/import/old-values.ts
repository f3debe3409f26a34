import { toIdentityKey } from 'bsv-messagebox/auth'
import { LRUCache } from 'lru-cache'
import type { Row } from './batches'

type Cell = Row[string] | undefined

/** What the settings can be raised to. */
const LONGEST_NAME = 1024
const TIME = /^(\d{4}-\d\d-\d\d)(?:[ T](\d\d:\d\d(?::\d\d(?:\.\d+)?)?) ?(Z|[+-]\d\d:?\d\d)?)?/

const keys = new LRUCache<string, string>({ max: 10_000 })

/** Undefined where no request to this server could spell the name. */
export function nameOf(cell: Cell, maxBytes = LONGEST_NAME): string | undefined {
  const text = String(cell ?? '')
  return text.trim() !== '' && Buffer.byteLength(text) <= maxBytes && !/\p{Cc}/u.test(text) ? text : undefined
}

/** The old servers stored a key as its sender spelt it. Text that is no key stays as it is. */
export function keyOf(cell: Cell): string | undefined {
  const spelling = nameOf(cell)
  if (spelling === undefined) return undefined
  if (!keys.has(spelling)) keys.set(spelling, toIdentityKey(spelling) ?? spelling)
  return keys.get(spelling)
}

/** Go writes a time with its offset and nanoseconds; SQLite's and MySQL's own have no offset, and are UTC. */
export function timeOf(cell: Cell): number | undefined {
  // Seconds since 1970, or milliseconds: the two ranges are far apart.
  if (typeof cell === 'number')
    return cell < 0 || cell > 8e15 ? undefined : Math.round(cell < 1e11 ? cell * 1000 : cell)
  const [, date, time = '00:00', offset = 'Z'] = TIME.exec(cell ?? '') ?? []
  const parsed = Date.parse(`${date}T${time}${offset}`)
  return Number.isNaN(parsed) ? undefined : parsed
}

/** The message and the payment of a stored body, each as JSON text. */
export function splitBody(stored: string): { body: string; payment: string | null } {
  try {
    const { message, payment, ...others } = JSON.parse(stored) as Record<string, unknown>
    if (message !== undefined && Object.keys(others).length === 0) {
      return { body: JSON.stringify(message), payment: payment == null ? null : JSON.stringify(payment) }
    }
  } catch {
    // Plain text.
  }
  // What came over a socket was stored bare.
  return { body: JSON.stringify(stored), payment: null }
}
