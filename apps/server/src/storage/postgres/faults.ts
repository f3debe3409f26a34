import { ApiError } from '../../common/errors'

/** SQLSTATEs: connections, a standby, a login, a missing database, resources, lock timeouts, shutdowns, the disk. */
const UNAVAILABLE_STATE = /^(08...|25006|25P03|28...|3D000|53...|55P03|57...|58...)$/
const NETWORK_CODE = /^(ECONN\w+|EPIPE|ETIMEDOUT|E(HOST|NET)(UNREACH|DOWN)|ENOTFOUND|ENOENT|EAI_AGAIN|EADDRNOTAVAIL)$/
/** `pg` and TypeORM give these no code. */
const SILENCE = /^(Query read timeout|timeout (expired|exceeded)|Connection terminated due to connection timeout)/
const LOST = /^(Connection terminated|Client .* not queryable|Query runner already released|Cannot use a pool)/

export function explainFault(cause: unknown): unknown {
  if (cause instanceof ApiError || !(cause instanceof Error)) return cause
  const code = codeOf(cause)
  if (code === '53100') return new ApiError('ERR_STORAGE_FULL', undefined, { cause, retryAfter: 30 })
  // The lock table is full. The write queue tries such a group again one by one, which needs few locks.
  if (code === '53200' || isDeadlock(cause)) return new ApiError('ERR_SERVER_BUSY', undefined, { cause, retryAfter: 1 })
  const down = UNAVAILABLE_STATE.test(code) || NETWORK_CODE.test(code) || isSilence(cause) || LOST.test(cause.message)
  return down ? new ApiError('ERR_STORAGE_UNAVAILABLE', undefined, { cause, retryAfter: 1 }) : cause
}

export function isDeadlock(error: unknown): boolean {
  return codeOf(error) === '40P01'
}

/** The database gave no answer in time. */
export function isSilence(error: unknown): boolean {
  return error instanceof Error && SILENCE.test(error.message)
}

/** After a failover, only a new connection finds the new primary. */
export function isStandby(error: unknown): boolean {
  return codeOf(error) === '25006'
}

function codeOf(error: unknown): string {
  return String((error as { code?: string } | undefined)?.code)
}
