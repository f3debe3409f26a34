import type { CreateActionOutput, WalletPayment } from '@bsv/sdk'
import { KeyWallet, type CryptoWallet } from 'bsv-messagebox/auth'
import { paymentKeyPath, payToKey, randomDerivation } from './brc29'
import type { HostedQuote } from '../messages/quotes'
import { BLOCKED } from '../server/permissions'
import { PaymentError } from './payment-error'
import type { Purse } from './purse'

/** The ceiling, in satoshis, for a call that agrees to pay fees and names no `maximumPayment`. */
export const DEFAULT_MAXIMUM_PAYMENT = 10_000

/** A server's refusals of a message for want of a fee. */
export const FEE_WANTED = ['ERR_MISSING_PAYMENT_TX', 'ERR_MISSING_DELIVERY_OUTPUT', 'ERR_INSUFFICIENT_PAYMENT']

export interface FeeOptions {
  /** Ask what the box costs, and pay it. */
  checkPermissions?: boolean
  /** The most that this call may pay in delivery and recipient fees together, in satoshis. Naming it agrees to pay. */
  maximumPayment?: number
}

export type Price = Omit<HostedQuote, 'messageBox' | 'status'>

export interface Charge {
  kind: 'delivery' | 'recipient'
  payee: string
  satoshis: number
}

/** What one request costs: the delivery fee once and first, then each recipient's. */
export function chargesOf(prices: Price[]): Charge[] {
  const delivery = prices.slice(0, 1).map(({ deliveryAgentIdentityKey: payee, deliveryFee }): Charge => ({
    kind: 'delivery',
    payee,
    satoshis: deliveryFee,
  }))
  const recipients = prices.map(({ recipient, recipientFee }): Charge => ({
    kind: 'recipient',
    payee: recipient,
    satoshis: recipientFee,
  }))
  return [...delivery, ...recipients].filter(({ satoshis }) => satoshis > 0)
}

export function totalOf(charges: Charge[]): number {
  return charges.reduce((total, { satoshis }) => total + satoshis, 0)
}

export function checkNotBlocked(price: Price): Price {
  if (price.recipientFee !== BLOCKED) return price
  const details = { host: price.host, blockedRecipients: [price.recipient] }
  throw new PaymentError(
    'ERR_DELIVERY_BLOCKED',
    'The recipient has blocked you from this box. Nothing was paid.',
    details,
  )
}

export function checkMaximum(maximumPayment: unknown): number | undefined {
  if (maximumPayment === undefined || isSatoshis(maximumPayment)) return maximumPayment
  throw new PaymentError('ERR_INVALID_PARAMETER', 'maximumPayment must be a whole number of satoshis.')
}

export function checkCeiling(charges: Charge[], { checkPermissions, maximumPayment }: FeeOptions): void {
  const ceiling = checkMaximum(maximumPayment) ?? (checkPermissions ? DEFAULT_MAXIMUM_PAYMENT : 0)
  const total = totalOf(charges)
  if (total <= ceiling) return
  throw new PaymentError(
    'ERR_PAYMENT_CEILING',
    `Delivery costs ${total} satoshis, and maximumPayment allows ${ceiling}. Nothing was paid.`,
  )
}

export function isSatoshis(value: unknown): value is number {
  return Number.isSafeInteger(value) && (value as number) >= 0
}

/** A recipient's fee comes from the key that everybody has, so that the server can check its script. */
export async function feeOutput(
  { kind, payee, satoshis }: Charge,
  purse: Purse,
): Promise<{ output: CreateActionOutput; paymentRemittance: WalletPayment }> {
  const payer: CryptoWallet = kind === 'delivery' ? purse.keys : new KeyWallet('anyone')
  const derivation = randomDerivation()
  const { publicKey } = await payer.getPublicKey(paymentKeyPath(derivation, payee), purse.originator)
  const { publicKey: senderIdentityKey } = await payer.getPublicKey({ identityKey: true }, purse.originator)
  return {
    output: { satoshis, lockingScript: payToKey(publicKey), outputDescription: `MessageBox ${kind} fee` },
    paymentRemittance: { ...derivation, senderIdentityKey },
  }
}
