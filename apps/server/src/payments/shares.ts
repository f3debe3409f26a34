import { ApiError } from '../common/errors'
import type { Copy } from '../messages/message'
import type { Quote } from '../permissions/fees'
import type { Payment, PaymentOutput } from './payment'

/** Stands for the server among the payees, which are otherwise recipients' identity keys. */
export const SERVER = 'server'

/** A named output, with whom its script pays and how much. */
export interface Share {
  output: PaymentOutput
  payee: string
  satoshis: number
}

export function sharesOf(payee: string, shares: Share[]): Share[] {
  return shares.filter((share) => share.payee === payee)
}

export function checkAmounts(shares: Share[], { deliveryFee, recipients }: Quote): void {
  if (deliveryFee > 0 && sharesOf(SERVER, shares).length === 0) throw new ApiError('ERR_MISSING_DELIVERY_OUTPUT')
  for (const { recipient, recipientFee } of [{ recipient: SERVER, recipientFee: deliveryFee }, ...recipients]) {
    const paid = sharesOf(recipient, shares).reduce((sum, { satoshis }) => sum + satoshis, 0)
    if (paid >= recipientFee) continue
    const fee = recipient === SERVER ? 'The delivery fee' : `The fee of ${recipient}`
    throw new ApiError('ERR_INSUFFICIENT_PAYMENT', `${fee} is ${recipientFee} satoshis, and ${paid} were paid.`)
  }
}

/** Gives each copy the transaction and its recipient's own outputs. `maxBytes` bounds all copies together. */
export function attachShares(copies: Copy[], payment: Payment, shares: Share[], maxBytes: number): Copy[] {
  const { id, beef } = payment
  const paid = copies.filter(({ recipient }) => sharesOf(recipient, shares).length > 0)
  const tx = paid.length > 0 ? beef.join() : ''
  if (tx.length * paid.length > maxBytes) {
    const size = `Each of ${paid.length} recipients would be stored a transaction of ${tx.length} bytes as JSON`
    throw new ApiError('ERR_MESSAGE_BODY_TOO_LARGE', `${size}, over ${maxBytes} in all. Send to fewer at a time.`)
  }

  const description = JSON.stringify(payment.description)
  return copies.map((copy) => {
    if (!paid.includes(copy)) return { ...copy, payment: { id } }
    const outputs = JSON.stringify(sharesOf(copy.recipient, shares).map(({ output }) => output))
    return { ...copy, payment: { id, json: `{"tx":[${tx}],"outputs":${outputs},"description":${description}}` } }
  })
}
