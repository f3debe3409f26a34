/** A failure of keys, signatures or the protocol. Tell failures apart by `code`, never by their text. */
export class AuthError extends Error {
  override name = 'AuthError'
  /** The HTTP status of the answer that caused this, where there was one. */
  readonly status?: number
  /** The `code` in that answer's body. In an unsigned answer it is only a hint: anyone on the way could write it. */
  readonly serverCode?: string
  /** That answer's `Retry-After`, in seconds. */
  readonly retryAfter?: number
  /** Money that had left the wallet before the failure. Pass it to `fetch` to try again without paying again. */
  readonly payment?: HttpPayment

  constructor(
    readonly code: AuthErrorCode,
    message: string,
    options: AuthErrorDetails = {},
  ) {
    super(message, options)
    this.status = options.status
    this.serverCode = options.serverCode
    this.retryAfter = options.retryAfter
    this.payment = options.payment
  }
}

export type AuthErrorDetails = ErrorOptions & Pick<AuthError, 'status' | 'serverCode' | 'retryAfter' | 'payment'>

/** BRC-105: all that the server needs to take a payment. */
export interface HttpPayment {
  satoshis: number
  serverIdentityKey: string
  derivationPrefix: string
  derivationSuffix: string
  /** Atomic BEEF, as base64. */
  transaction: string
}

export type AuthErrorCode =
  | 'ERR_AUTH_FAILED'
  | 'ERR_AUTH_MALFORMED'
  | 'ERR_CERTIFICATES_REQUIRED'
  | 'ERR_CLOSED'
  | 'ERR_DECRYPTION_FAILED'
  | 'ERR_IDENTITY_MISMATCH'
  | 'ERR_INVALID_CERTIFICATE'
  | 'ERR_INVALID_HMAC'
  | 'ERR_INVALID_KEY'
  | 'ERR_INVALID_PARAMETER'
  | 'ERR_INVALID_SIGNATURE'
  | 'ERR_NETWORK'
  | 'ERR_PAYMENT_FAILED'
  | 'ERR_PAYMENT_LIMIT'
  | 'ERR_PAYMENT_REQUIRED'
  | 'ERR_PAYMENT_TOO_LARGE'
  | 'ERR_RESPONSE_TOO_LARGE'
  | 'ERR_TIMEOUT'
  | 'ERR_UNSIGNED_RESPONSE'

export function reasonOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error)
}
