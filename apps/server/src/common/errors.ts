import { AuthError } from 'bsv-messagebox/auth'

/** Every code that the server answers with: its HTTP status, and what it means. */
export const ERRORS = {
  ERR_AUTH_MALFORMED: [400, 'An authentication message or header is malformed.'],
  ERR_CERTIFICATES_REQUIRED: [400, 'The server requires certificates that have not been presented.'],
  ERR_INVALID_ACKNOWLEDGMENT: [400, 'None of these messages is waiting for you.'],
  ERR_INSUFFICIENT_PAYMENT: [400, 'The payment is less than the fee.'],
  ERR_INVALID_CURSOR: [400, 'after must be a cursor from an earlier page.'],
  ERR_INVALID_FCM_TOKEN: [400, 'fcmToken is not a usable token.'],
  ERR_INVALID_FEE_VALUE: [400, 'recipientFee must be -1, 0 or a whole number of satoshis.'],
  ERR_INVALID_JSON: [400, 'The body is not JSON, is nested too deeply, or has too many parts.'],
  ERR_INVALID_LIMIT: [400, 'limit is out of range.'],
  ERR_INVALID_MESSAGE_BODY: [400, 'body must be an object or a string that is not empty.'],
  ERR_INVALID_MESSAGE_BOX: [400, 'The box name of a permission is not valid.'],
  ERR_INVALID_MESSAGE_ID: [400, 'The ids to acknowledge are not valid.'],
  ERR_INVALID_MESSAGEBOX: [400, 'The box name is not valid.'],
  ERR_INVALID_MESSAGEID: [400, 'The message id is not valid.'],
  ERR_INVALID_OFFSET: [400, 'offset must be a whole number, 0 or more.'],
  ERR_INVALID_PAYMENT: [400, 'The payment is not valid.'],
  ERR_INVALID_PLATFORM: [400, 'platform must be ios, android or web.'],
  ERR_INVALID_PUBLIC_KEY: [400, 'An identity key is not valid.'],
  ERR_INVALID_RECIPIENT_KEY: [400, "A recipient's identity key is not valid."],
  ERR_INVALID_REQUEST: [400, 'The request is not valid.'],
  ERR_INVALID_ROOM: [400, 'A room is an identity key, a hyphen and a box name.'],
  ERR_MESSAGE_ID_REQUIRED: [400, 'messageIds must name at least one message.'],
  ERR_MESSAGE_REQUIRED: [400, 'message must be an object.'],
  ERR_MESSAGEBOX_REQUIRED: [400, 'messageBox is required.'],
  ERR_MESSAGEID_COUNT_MISMATCH: [400, 'messageId must hold one id for each recipient.'],
  ERR_MESSAGEID_REQUIRED: [400, 'messageId is required.'],
  ERR_MISSING_DELIVERY_OUTPUT: [400, 'The payment has no output for the delivery fee.'],
  ERR_MISSING_PARAMETERS: [400, 'A required parameter is missing.'],
  ERR_MISSING_PAYMENT_TX: [400, 'This message needs a payment.'],
  ERR_RECIPIENT_REQUIRED: [400, 'recipient or recipients is required.'],
  ERR_TOO_MANY_RECIPIENTS: [400, 'There are too many recipients.'],
  ERR_AUTH_FAILED: [401, 'The request is not authenticated.'],
  ERR_DELIVERY_BLOCKED: [403, 'A recipient does not accept your messages in this box.'],
  ERR_ROOM_FORBIDDEN: [403, 'That room belongs to another identity.'],
  ERR_NOT_FOUND: [404, 'There is no such route.'],
  ERR_PAYMENT_REPLAYED: [409, 'This payment has already bought a message.'],
  ERR_MESSAGE_BODY_TOO_LARGE: [413, 'The message is too large.'],
  ERR_INBOX_QUOTA_EXCEEDED: [429, "The recipient's inbox is full."],
  ERR_PERMISSION_QUOTA_EXCEEDED: [429, 'You have set as many permissions as one identity may.'],
  ERR_RATE_LIMITED: [429, 'Too many requests.'],
  ERR_SENDER_QUOTA_EXCEEDED: [429, 'The recipient holds as much from you as one sender may leave.'],
  ERR_INTERNAL: [500, 'The server failed. Its log has the cause.'],
  ERR_NOT_READY: [503, 'The server is not ready.'],
  ERR_PAYMENT_UNAVAILABLE: [503, 'The payment cannot be checked at the moment. It is still good for a retry.'],
  ERR_SERVER_BUSY: [503, 'The server is busy.'],
  ERR_SESSIONS_UNAVAILABLE: [503, "The cluster's store of sessions is not available."],
  ERR_STORAGE_FULL: [503, "The server's disk is full. Reading and acknowledging still work."],
  ERR_STORAGE_UNAVAILABLE: [503, "The server's storage is not available."],
} as const satisfies Record<string, readonly [status: number, meaning: string]>

export type ErrorCode = keyof typeof ERRORS

export interface ErrorDetails {
  /** Seconds. Also sent as the `Retry-After` header. */
  retryAfter?: number
  blockedRecipients?: string[]
}

interface ErrorBody extends ErrorDetails {
  status: 'error'
  code: ErrorCode
  description: string
}

/** A refusal that a client may see, on either transport. */
export class ApiError extends Error {
  override name = 'ApiError'
  private readonly details: ErrorDetails

  constructor(
    readonly code: ErrorCode,
    description: string = ERRORS[code][1],
    { cause, ...details }: ErrorDetails & ErrorOptions = {},
  ) {
    super(description, { cause })
    this.details = details
  }

  /** Anything unforeseen becomes `ERR_INTERNAL`, whose text reveals nothing. */
  static from(error: unknown): ApiError {
    if (error instanceof ApiError) return error
    if (error instanceof AuthError && error.code in ERRORS) return new ApiError(error.code as ErrorCode, error.message)
    return new ApiError('ERR_INTERNAL', undefined, { cause: error })
  }

  get httpStatus(): number {
    return ERRORS[this.code][0]
  }

  toBody(): ErrorBody {
    return { status: 'error', code: this.code, description: this.message, ...this.details }
  }
}

/** A fault that the operator can mend. It is printed as it is, without a stack. */
export class SetupError extends Error {
  override name = 'SetupError'
}
