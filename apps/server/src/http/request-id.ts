import { randomBytes } from 'node:crypto'

const PROCESS_ID = randomBytes(4).toString('hex')
let requests = 0

/** Ties an error answer to its line in the log. */
export function nextRequestId(): string {
  return `${PROCESS_ID}-${(++requests).toString(36)}`
}
