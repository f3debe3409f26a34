import type { WalletProtocol } from '@bsv/sdk'
import { checkObject } from '../checks'
import { toRecord } from '../json'
import type { PeerMessage } from '../types/messages'
import { isSatoshis } from './fees'
import { isAmount } from './payer'
import { PaymentError } from './payment-error'

export const PAYMENT_REQUESTS_MESSAGEBOX = 'payment_requests'
export const PAYMENT_REQUEST_RESPONSES_MESSAGEBOX = 'payment_request_responses'
export const DEFAULT_PAYMENT_REQUEST_MIN_AMOUNT = 1000
export const DEFAULT_PAYMENT_REQUEST_MAX_AMOUNT = 10_000_000
export const PROOF_PROTOCOL: WalletProtocol = [2, 'payment request auth']

/** A request's id is the key id of its proof, so it must be one that every wallet takes. */
const REQUEST_ID = /^[!-~]{1,800}$/
const PROOF = /^[0-9a-f]{64}$/i

interface ProvenMessage {
  requestId: string
  senderIdentityKey: string
  requestProof: string
}

export interface PaymentRequestNew extends ProvenMessage {
  amount: number
  description: string
  /** Milliseconds since 1970. */
  expiresAt: number
  cancelled?: false
}

export interface PaymentRequestCancellation extends ProvenMessage {
  cancelled: true
}

export type PaymentRequestMessage = PaymentRequestNew | PaymentRequestCancellation

export interface IncomingPaymentRequest extends Pick<
  PaymentRequestNew,
  'requestId' | 'amount' | 'description' | 'expiresAt'
> {
  messageId: string
  sender: string
}

export interface PaymentRequestResponse {
  requestId: string
  status: 'paid' | 'declined'
  note?: string
  amountPaid?: number
}

/** An answer is only its sender's word. The payment itself arrives in the payment box. */
export interface IncomingPaymentRequestResponse extends PaymentRequestResponse {
  messageId: string
  sender: string
}

export interface PaymentRequestLimits {
  minAmount?: number
  maxAmount?: number
}

export function parseRequestMessage(body: unknown): PaymentRequestMessage | undefined {
  const { requestId, senderIdentityKey, requestProof, cancelled, amount, description, expiresAt } = toRecord(body)
  if (!matches(requestId, REQUEST_ID) || !matches(requestProof, PROOF) || typeof senderIdentityKey !== 'string')
    return undefined
  const proven = { requestId, senderIdentityKey, requestProof }
  if (cancelled === true) return { ...proven, cancelled }
  if (!isAmount(amount) || typeof description !== 'string' || !Number.isFinite(expiresAt)) return undefined
  return { ...proven, amount, description, expiresAt: expiresAt as number }
}

export function toRequest(
  { messageId, sender }: PeerMessage,
  message?: PaymentRequestMessage,
): IncomingPaymentRequest | undefined {
  if (!message || message.cancelled) return undefined
  const { requestId, amount, description, expiresAt } = message
  return { messageId, sender, requestId, amount, description, expiresAt }
}

export function isOpen(
  { amount, expiresAt }: IncomingPaymentRequest,
  { minAmount = 0, maxAmount = Infinity }: PaymentRequestLimits,
): boolean {
  return expiresAt >= Date.now() && amount >= minAmount && amount <= maxAmount
}

/** Listing deletes what is outside the limits, and every amount is outside a limit that is no number. */
export function checkLimits(limits?: PaymentRequestLimits): PaymentRequestLimits {
  const { minAmount, maxAmount } = checkObject(limits ?? {}, 'limits')
  const [least, most] = [minAmount ?? 0, maxAmount ?? Infinity]
  if (typeof least === 'number' && typeof most === 'number' && least <= most) {
    return { minAmount: minAmount ?? undefined, maxAmount: maxAmount ?? undefined }
  }
  throw new PaymentError('ERR_INVALID_PARAMETER', 'minAmount and maxAmount must be numbers, in that order of size.')
}

export async function readResponse({
  messageId,
  sender,
  body,
}: PeerMessage): Promise<IncomingPaymentRequestResponse | undefined> {
  const { requestId, status, note, amountPaid } = toRecord(body)
  if (typeof requestId !== 'string' || (status !== 'paid' && status !== 'declined')) return undefined
  return {
    messageId,
    sender,
    requestId,
    status,
    ...(typeof note === 'string' && { note }),
    ...(isSatoshis(amountPaid) && { amountPaid }),
  }
}

function matches(value: unknown, pattern: RegExp): value is string {
  return typeof value === 'string' && pattern.test(value)
}
