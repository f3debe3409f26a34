/** The codes that the client itself raises. A server's refusal keeps the server's code. */
export type ClientErrorCode =
  | 'ERR_ABORTED'
  | 'ERR_BAD_RESPONSE'
  | 'ERR_CLIENT_CLOSED'
  | 'ERR_HANDLER_FAILED'
  | 'ERR_HOST_UNREACHABLE'
  | 'ERR_HTTP_STATUS'
  | 'ERR_INVALID_HOST'
  | 'ERR_INVALID_PARAMETER'
  | 'ERR_LIST_TOO_LARGE'
  | 'ERR_OVERLAY_UNAVAILABLE'
  | 'ERR_QUEUE_FULL'
  | 'ERR_SOCKET_CLOSED'
  | 'ERR_TIMEOUT'
  | 'ERR_WALLET'

export interface ErrorDetails extends ErrorOptions {
  retryable?: boolean
  status?: number
  host?: string
  retryAfterMs?: number
  blockedRecipients?: string[]
}

/** Every failure of the client. Tell failures apart by `code`, never by their text. */
export class MessageBoxError extends Error {
  override name = 'MessageBoxError'
  /** Whether the same call can succeed later with nothing else changed. */
  readonly retryable: boolean
  /** The HTTP status, where a server answered. */
  readonly status?: number
  readonly host?: string
  /** How long the server asked us to wait. */
  readonly retryAfterMs?: number
  readonly blockedRecipients?: string[]

  constructor(
    readonly code: ClientErrorCode | (string & {}),
    message: string,
    details: ErrorDetails = {},
  ) {
    super(message, details)
    this.retryable = details.retryable ?? false
    this.status = details.status
    this.host = details.host
    this.retryAfterMs = details.retryAfterMs
    this.blockedRecipients = details.blockedRecipients
  }
}

/** Leaves our own errors as they are, and makes any other the cause of one with `code`. */
export function toMessageBoxError(
  error: unknown,
  code: ClientErrorCode,
  context: string,
  details?: ErrorDetails,
): MessageBoxError {
  if (error instanceof MessageBoxError) return error
  return new MessageBoxError(code, `${context}: ${describe(error)}`, { ...details, cause: error })
}

export function hasCode(error: unknown, ...codes: string[]): error is MessageBoxError {
  return error instanceof MessageBoxError && codes.includes(error.code)
}

/** True where the host gave no answer at all, so that other calls to it would fare no better. */
export function isSilence(error: unknown): boolean {
  return hasCode(error, 'ERR_HOST_UNREACHABLE', 'ERR_TIMEOUT')
}

/** Others write these texts, and they end up in logs and terminals. */
export function describe(error: unknown): string {
  const text = error instanceof Error ? error.message : typeof error === 'string' ? error : 'no reason given'
  return text.slice(0, 500).replace(/\p{Cc}/gu, ' ')
}
