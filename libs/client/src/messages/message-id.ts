import { randomBytes, toHex } from 'bsv-messagebox/auth'

/**
 * 208 random bits behind the time, as in a UUID of version 7. Messages that are sent together then share pages of a
 * server's index, where wholly random ids would have it write a page for each.
 */
export function newMessageId(): string {
  return Date.now().toString(16).padStart(12, '0') + toHex(randomBytes(26))
}
