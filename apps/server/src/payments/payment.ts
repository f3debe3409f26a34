import { hash } from 'node:crypto'
import { isByteArray } from 'bsv-messagebox/auth'
import { z } from 'zod'
import { ApiError } from '../common/errors'
import { count, identityKey, orRefuse, validate } from '../common/validation'

/** BRC-95: these four bytes, then the id of the transaction that the rest is about. */
const ATOMIC_BEEF = '01010101'
const TXID_END = 36
const DEFAULT_DESCRIPTION = 'MessageBox delivery payment'

const invalid = (rule: string): ReturnType<typeof orRefuse> => orRefuse('ERR_INVALID_PAYMENT', rule)
const BAD_DERIVATION = invalid('derivationPrefix and derivationSuffix must be base64 of 1 to 200 characters.')
// A wallet takes nothing else, so the output could never be collected.
const derivation = z.base64(BAD_DERIVATION).min(1, BAD_DERIVATION).max(200, BAD_DERIVATION)

const outputSchema = z.object(
  {
    outputIndex: count('outputIndex', 0, 2 ** 31 - 1, 'ERR_INVALID_PAYMENT'),
    protocol: z.literal('wallet payment', invalid("The protocol of an output must be 'wallet payment'.")),
    paymentRemittance: z.object(
      {
        derivationPrefix: derivation,
        derivationSuffix: derivation,
        senderIdentityKey: identityKey('senderIdentityKey', 'ERR_INVALID_PAYMENT'),
      },
      invalid('Each output needs a paymentRemittance.'),
    ),
  },
  invalid('Each output must be an object.'),
)

export type PaymentOutput = z.output<typeof outputSchema>

/** A payment of the right shape. Nothing that it claims has been checked. */
export interface Payment {
  /** Equal for equal payments, however they were spelt. */
  id: string
  txid: string
  beef: Buffer
  outputs: PaymentOutput[]
  description: string
}

/** A payment without outputs is none: the published client attaches one to free sends. */
export function isOffered(payment: unknown): boolean {
  const { outputs } = (payment ?? {}) as { outputs?: unknown }
  return outputs != null && !(Array.isArray(outputs) && outputs.length === 0)
}

export function parsePayment(offered: unknown, maxOutputs: number): Payment {
  const { tx, outputs: named, description } = offered as Record<string, unknown>
  if (!Array.isArray(named) || named.length > maxOutputs) {
    throw new ApiError('ERR_INVALID_PAYMENT', `payment.outputs must be an array of at most ${maxOutputs} outputs.`)
  }
  const outputs = named.map((output) => validate(outputSchema, output))
  const indexes = outputs.map(({ outputIndex }) => outputIndex).sort((a, b) => a - b)
  if (new Set(indexes).size < indexes.length) throw new ApiError('ERR_INVALID_PAYMENT', 'An output is named twice.')

  const beef = parseBeef(tx)
  const txid = Buffer.from(beef.subarray(4, TXID_END)).reverse().toString('hex')
  return { id: hash('sha256', `${txid}.${indexes.join()}`), txid, beef, outputs, description: usable(description) }
}

export function outpointOf({ txid }: Payment, { outputIndex }: PaymentOutput): string {
  return `${txid}.${outputIndex}`
}

function parseBeef(tx: unknown): Buffer {
  if (tx == null) throw new ApiError('ERR_MISSING_PAYMENT_TX', 'payment.tx is required.')
  // JSON turns a Uint8Array into an object with numeric keys.
  const bytes: unknown = typeof tx === 'object' && !Array.isArray(tx) ? Object.values(tx) : tx
  const beef = Buffer.from(isByteArray(bytes) ? bytes : [])
  if (beef.length > TXID_END && beef.toString('hex', 0, 4) === ATOMIC_BEEF) return beef
  throw new ApiError('ERR_INVALID_PAYMENT', 'payment.tx must be Atomic BEEF, as an array of bytes.')
}

/** The recipient hands the description to its wallet, which refuses a payment for one of the wrong length. */
function usable(description: unknown): string {
  if (typeof description !== 'string' || /[\p{Cc}\p{Cs}]/u.test(description)) return DEFAULT_DESCRIPTION
  const bytes = Buffer.byteLength(description)
  return bytes >= 5 && bytes <= 2000 ? description : DEFAULT_DESCRIPTION
}
