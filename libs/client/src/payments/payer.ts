import { checkRecipient } from '../checks'
import { randomDerivation } from './brc29'
import type { Route } from './courier'
import { isSatoshis, type FeeOptions } from './fees'
import type { Dispatcher } from './dispatcher'
import { PaymentError } from './payment-error'
import { MAX_MEMO_LENGTH, type PaymentToken } from './payment-token'
import { labelFor, type Purse } from './purse'
import type { Cargo, Transfer, Transfers } from './transfers'

const ALL_SATOSHIS = 21e14

export interface PaymentParams extends FeeOptions {
  recipient: string
  /** Satoshis. */
  amount: number
  /** A note for the recipient, encrypted with the payment and never put on the chain. */
  memo?: string
  /** Your own name for this payment. The wallet pays a recipient once for each, however often and however late you ask. */
  paymentId?: string
}

export interface SentPayment {
  txid: string
  amount: number
  /** An earlier call had already made the transaction, so this one spent nothing. */
  resumed: boolean
}

/** Makes PeerPay payments. */
export class Payer {
  constructor(
    private readonly purse: Purse,
    private readonly dispatcher: Dispatcher,
    private readonly transfers: Transfers,
    private readonly messageBox: string,
  ) {}

  async createToken(params: PaymentParams): Promise<PaymentToken> {
    const { action, fields } = await this.cargo(checkPayment(params))
    return { ...fields, transaction: (await this.purse.transact(action)).tx }
  }

  async send(params: PaymentParams, route: Route): Promise<SentPayment> {
    const payment = checkPayment(params)
    const { recipient, amount, memo, paymentId } = payment
    if (paymentId !== undefined) return this.sendOnce(labelFor('payment', recipient, paymentId), payment, route)
    const intent = labelFor('payment', recipient, this.messageBox, amount, memo)
    const resumed = await this.transfers.resume(intent, route)
    return resumed ? { txid: resumed.txid, amount, resumed: true } : this.#pay(intent, [], payment, route)
  }

  /** Pays unless the wallet has a transaction with this label. */
  sendOnce(label: string, payment: PaymentParams, route: Route): Promise<SentPayment> {
    return this.purse.turns.take(label, async () => {
      const earlier = await this.dispatcher.finish(label, route)
      if (!earlier) return this.#pay(label, [label], checkPayment(payment), route)
      const paid = earlier.outputs?.find(({ outputIndex }) => outputIndex === 0)?.satoshis
      return { txid: earlier.txid, amount: paid ?? payment.amount, resumed: true }
    })
  }

  async cargo(
    { recipient, amount, memo }: PaymentParams,
    labels: string[] = [],
  ): Promise<Cargo & { fields: Omit<PaymentToken, 'transaction'> }> {
    const derivation = randomDerivation()
    const output = {
      satoshis: amount,
      lockingScript: await this.purse.paymentScript(derivation, recipient, 'theirs'),
      outputDescription: 'PeerPay payment',
      customInstructions: JSON.stringify({ ...derivation, payee: recipient }),
    }
    return {
      action: { description: 'PeerPay payment', labels: ['peerpay', ...labels], outputs: [output] },
      fields: { customInstructions: derivation, amount, outputIndex: 0, ...(memo !== undefined && { memo }) },
      satoshis: amount,
    }
  }

  async #pay(intent: string, labels: string[], payment: PaymentParams, route: Route): Promise<SentPayment> {
    const { recipient, amount, checkPermissions, maximumPayment } = payment
    const transfer: Transfer = {
      ...route,
      kind: 'payment',
      recipient,
      messageBox: this.messageBox,
      checkPermissions,
      maximumPayment,
    }
    const clearance = await this.transfers.clear(transfer)
    const { txid } = await this.transfers.send(transfer, intent, clearance, await this.cargo(payment, labels))
    return { txid, amount, resumed: false }
  }
}

export function isAmount(value: unknown): value is number {
  return isSatoshis(value) && value > 0 && value <= ALL_SATOSHIS
}

export function checkAmount(amount: unknown, name = 'The amount'): void {
  if (!isAmount(amount))
    throw new PaymentError('ERR_INVALID_PARAMETER', `${name} must be a whole number of satoshis above 0.`)
}

function checkPayment(payment: PaymentParams): PaymentParams {
  const { amount, memo, paymentId } = payment
  checkAmount(amount)
  if (memo !== undefined && (typeof memo !== 'string' || memo.length > MAX_MEMO_LENGTH)) {
    throw new PaymentError('ERR_INVALID_PARAMETER', `The memo must be text of at most ${MAX_MEMO_LENGTH} characters.`)
  }
  if (paymentId !== undefined && (typeof paymentId !== 'string' || paymentId === '')) {
    throw new PaymentError('ERR_INVALID_PARAMETER', 'paymentId must be text, and not empty.')
  }
  return { ...payment, recipient: checkRecipient(payment.recipient) }
}
