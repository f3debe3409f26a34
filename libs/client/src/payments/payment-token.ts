import type { AtomicBEEF } from '@bsv/sdk'
import { toRecord } from '../json'
import { parseDerivation, type Derivation } from './brc29'
import { invalidPayment } from './payment-error'
import { decodeTransaction } from './transactions'

export const MAX_MEMO_LENGTH = 500

/** The body of a PeerPay message. */
export interface PaymentToken {
  customInstructions: Derivation
  transaction: AtomicBEEF
  /** Satoshis. In an incoming payment, those of the output to our key, whatever the sender claimed. */
  amount: number
  outputIndex?: number
  memo?: string
}

/** What a stranger says of a payment, well formed but unchecked. The amount is left out: only the transaction knows it. */
type PaymentClaim = Omit<PaymentToken, 'amount' | 'transaction'> & { transaction: number[] }

export function parsePaymentToken(body: unknown): PaymentClaim {
  const { customInstructions, transaction, outputIndex, memo } = toRecord(body)
  return {
    customInstructions: parseDerivation(customInstructions),
    transaction: decodeTransaction(transaction),
    outputIndex: parseOutputIndex(outputIndex),
    ...(typeof memo === 'string' && { memo: memo.slice(0, MAX_MEMO_LENGTH) }),
  }
}

export function parseOutputIndex(value: unknown): number | undefined {
  if (value == null) return undefined
  if (Number.isSafeInteger(value) && (value as number) >= 0) return value as number
  throw invalidPayment('Its output index must be a whole number.')
}
