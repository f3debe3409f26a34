/** A failure of keys, signatures or the protocol. Tell failures apart by `code`, never by their text. */
export class AuthError extends Error {
  override name = 'AuthError'

  constructor(
    readonly code: AuthErrorCode,
    message: string,
    options?: ErrorOptions,
  ) {
    super(message, options)
  }
}

export type AuthErrorCode =
  | 'ERR_AUTH_FAILED'
  | 'ERR_AUTH_MALFORMED'
  | 'ERR_DECRYPTION_FAILED'
  | 'ERR_INVALID_HMAC'
  | 'ERR_INVALID_KEY'
  | 'ERR_INVALID_PARAMETER'
  | 'ERR_INVALID_SIGNATURE'
