import { hasCode, MessageBoxError, type ErrorDetails } from '../errors'

export type PaymentErrorCode =
  | 'ERR_DELIVERY_BLOCKED'
  | 'ERR_INVALID_PARAMETER'
  | 'ERR_INVALID_PAYMENT'
  | 'ERR_INVALID_TOKEN'
  | 'ERR_MESSAGE_BODY_TOO_LARGE'
  | 'ERR_PAYMENT_ACCEPTED'
  | 'ERR_PAYMENT_CEILING'
  | 'ERR_PAYMENT_PENDING'
  | 'ERR_PAYMENT_REFUNDED'
  | 'ERR_PAYMENT_TOO_COMPLEX'
  | 'ERR_PAYMENT_UNAVAILABLE'
  | 'ERR_PAYMENT_UNCOLLECTED'
  | 'ERR_PAYMENT_UNPROVEN'
  | 'ERR_REQUEST_CLOSED'
  | 'ERR_TOKEN_NOT_FOUND'
  | 'ERR_WALLET'

const PASSING: PaymentErrorCode[] = ['ERR_PAYMENT_UNAVAILABLE', 'ERR_PAYMENT_UNPROVEN']

/** A failure that concerns money. A retry can help where the chain may yet answer, or where it can help the cause. */
export class PaymentError extends MessageBoxError {
  override name = 'PaymentError'

  constructor(code: PaymentErrorCode, message: string, details: ErrorDetails = {}) {
    const cause = details.cause instanceof MessageBoxError ? details.cause : undefined
    const retryable = PASSING.includes(code) || cause?.retryable
    super(code, message, { retryable, retryAfterMs: cause?.retryAfterMs, ...details })
  }
}

export function invalidPayment(reason: string, cause?: unknown): PaymentError {
  return new PaymentError('ERR_INVALID_PAYMENT', `The payment is invalid. ${reason}`, { cause })
}

/** Undefined where what a stranger sent is at fault. A fault of our own wallet still throws. */
export async function unlessInvalid<Result>(read: () => Promise<Result>): Promise<Result | undefined> {
  try {
    return await read()
  } catch (error) {
    if (hasCode(error, 'ERR_INVALID_PAYMENT', 'ERR_INVALID_TOKEN', 'ERR_PAYMENT_TOO_COMPLEX')) return undefined
    throw error
  }
}
