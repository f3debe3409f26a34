import { AuthError, parseRetryAfter } from 'bsv-messagebox/auth'
import { describe, MessageBoxError, toMessageBoxError } from '../errors'
import { isObject, textOr } from '../json'

/** A full box stays full until its owner acts, however long we wait. */
const LASTING = ['ERR_SENDER_QUOTA_EXCEEDED', 'ERR_INBOX_QUOTA_EXCEEDED']

/** Anyone on the way can write an unsigned answer, so only codes that never count as success are taken from one. */
const BELIEVED_UNSIGNED = [
  'ERR_RATE_LIMITED',
  'ERR_SERVER_BUSY',
  'ERR_MESSAGE_BODY_TOO_LARGE',
  'ERR_CERTIFICATES_REQUIRED',
]

function isPassingStatus(status: number): boolean {
  return status === 408 || status === 429 || (status >= 500 && status !== 501)
}

/** A server's `{status: 'error', code, description}` as an error. */
export function toRefusal(host: string, status: number, body: unknown, retryAfter?: string): MessageBoxError {
  const fields = isObject(body) ? body : {}
  const code = typeof fields.code === 'string' && /^\w{1,64}$/.test(fields.code) ? fields.code : 'ERR_HTTP_STATUS'
  const reason = describe(fields.description ?? fields.message)
  const { blockedRecipients } = fields
  return new MessageBoxError(code, `${host} answered HTTP ${status} ${code}: ${reason}`, {
    host,
    status,
    retryable: isPassingStatus(status) && !LASTING.includes(code),
    retryAfterMs: toMs(parseRetryAfter(retryAfter) ?? fields.retryAfter),
    blockedRecipients: Array.isArray(blockedRecipients) ? blockedRecipients.map((key) => textOr(key, '')) : undefined,
  })
}

/** What kept a request or a socket from getting a verified answer. */
export function toTransportError(host: string, cause: unknown): MessageBoxError {
  if (!(cause instanceof AuthError)) return toMessageBoxError(cause, 'ERR_WALLET', 'The wallet did not sign', { host })
  const { code, serverCode, status, retryAfter } = cause
  const message = describe(cause)
  if (code === 'ERR_NETWORK' || code === 'ERR_TIMEOUT') {
    return new MessageBoxError(code === 'ERR_NETWORK' ? 'ERR_HOST_UNREACHABLE' : code, message, {
      host,
      cause,
      retryable: true,
    })
  }
  return new MessageBoxError(BELIEVED_UNSIGNED.find((believed) => believed === serverCode) ?? code, message, {
    host,
    cause,
    status,
    retryable: status !== undefined && isPassingStatus(status),
    retryAfterMs: toMs(retryAfter),
  })
}

function toMs(seconds: unknown): number | undefined {
  return typeof seconds === 'number' && seconds >= 0 ? seconds * 1000 : undefined
}
