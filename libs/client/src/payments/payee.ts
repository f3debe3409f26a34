import type { InternalizeActionResult } from '@bsv/sdk'
import { checkIdentityKey } from '../checks'
import type { PeerMessage } from '../types/messages'
import { acceptedLabel, refundedLabel, type Coin, type Collector } from './collector'
import type { ChainCheck } from './chain-check'
import type { Mailbox } from './mailbox'
import { totalOf, type FeeOptions } from './fees'
import { spendOf } from './coin-spend'
import type { Dispatcher } from './dispatcher'
import type { Payer } from './payer'
import { PaymentError, unlessInvalid } from './payment-error'
import { parseOutputIndex, parsePaymentToken, type PaymentToken } from './payment-token'
import type { Purse } from './purse'
import type { Transfer, Transfers } from './transfers'

/** What a refund keeps back. It covers the miner's fee, so that refunding never costs us. */
const REFUND_FEE = 1000
const SMALLEST_REFUND = 1000

export interface IncomingPayment {
  messageId: string
  sender: string
  token: PaymentToken
  outputIndex?: number
}

export interface AcceptedPayment {
  payment: IncomingPayment
  paymentResult: InternalizeActionResult
  /** The satoshis in the output. */
  amount: number
  /** `<txid>.<index>`: what names a payment for good, where a message id does not. */
  outpoint: string
  /** The wallet had this output already. Do not credit it again. */
  duplicate: boolean
}

export type RejectedPayment = { outcome: 'refunded'; txid: string } | { outcome: 'kept' }

interface Parts {
  purse: Purse
  chain: ChainCheck
  collector: Collector
  dispatcher: Dispatcher
  transfers: Transfers
  payer: Payer
  mailbox: Mailbox
}

/** Reads, accepts and refunds PeerPay payments. */
export class Payee {
  constructor(
    private readonly parts: Parts,
    private readonly messageBox: string,
  ) {}

  /** Undefined for a message that pays nothing to our key. */
  read({ messageId, sender, body }: PeerMessage): Promise<IncomingPayment | undefined> {
    return unlessInvalid(async () => {
      const claim = parsePaymentToken(body)
      const { satoshis, outputIndex } = await this.parts.collector.locate(
        claim.transaction,
        claim.customInstructions,
        sender,
        claim.outputIndex,
      )
      return { messageId, sender, outputIndex, token: { ...claim, amount: satoshis, outputIndex } }
    })
  }

  async accept(payment: IncomingPayment): Promise<AcceptedPayment> {
    const { collector, mailbox } = this.parts
    const coin = await this.#locate(payment)
    const { result, duplicate } = await collector.inTurn(coin, () => this.#collect(coin))
    await mailbox.remove([payment.messageId])
    return { payment, paymentResult: result, amount: coin.satoshis, outpoint: coin.outpoint, duplicate }
  }

  async reject(payment: IncomingPayment, fees: FeeOptions): Promise<RejectedPayment> {
    const { collector, mailbox } = this.parts
    const coin = await this.#locate(payment)
    const rejected = await collector.inTurn(coin, () => this.#refund(coin, fees))
    await mailbox.remove([payment.messageId])
    return rejected
  }

  /** Trusts nothing but the transaction, as the caller may have had the payment from anywhere. */
  #locate({ token, sender, outputIndex }: IncomingPayment): Promise<Coin> {
    const claim = parsePaymentToken(token)
    const index = claim.outputIndex ?? parseOutputIndex(outputIndex)
    return this.parts.collector.locate(
      claim.transaction,
      claim.customInstructions,
      checkIdentityKey(sender, 'The sender'),
      index,
    )
  }

  #collect(coin: Coin): ReturnType<Collector['collect']> {
    return this.parts.collector.collect(coin, 'PeerPay payment received', 'peerpay')
  }

  async #keep(coin: Coin): Promise<RejectedPayment> {
    await this.#collect(coin)
    return { outcome: 'kept' }
  }

  async #refund(coin: Coin, { checkPermissions, maximumPayment }: FeeOptions): Promise<RejectedPayment> {
    const { purse, chain, dispatcher, transfers, payer } = this.parts
    const label = refundedLabel(coin)
    const earlier = await dispatcher.finish(label, {})
    if (earlier) return { outcome: 'refunded', txid: earlier.txid }
    if (coin.satoshis - REFUND_FEE < SMALLEST_REFUND) return this.#keep(coin)

    const transfer: Transfer = {
      kind: 'refund',
      recipient: coin.sender,
      messageBox: this.messageBox,
      checkPermissions,
      maximumPayment,
    }
    const clearance = await transfers.clear(transfer)
    // The sender sets the price of its own box, so that comes out of the refund.
    const amount = coin.satoshis - REFUND_FEE - totalOf(clearance.charges)
    if (amount < SMALLEST_REFUND) return this.#keep(coin)
    if (await purse.findAction(acceptedLabel(coin))) {
      throw new PaymentError(
        'ERR_PAYMENT_ACCEPTED',
        'This payment is already in the wallet, so it cannot be refunded. Accept it again to clear it.',
      )
    }

    await chain.verify(coin.transaction)
    const cargo = await payer.cargo({ recipient: coin.sender, amount }, [label])
    const action = { ...cargo.action, ...spendOf(coin, purse), description: 'PeerPay refund' }
    const { txid } = await transfers.send(transfer, label, clearance, { ...cargo, action })
    return { outcome: 'refunded', txid }
  }
}
