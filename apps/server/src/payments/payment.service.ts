import { Injectable } from '@nestjs/common'
import { ApiError } from '../common/errors'
import { Settings } from '../config/settings'
import type { Admission } from '../messages/intake'
import type { Parcel } from '../messages/message'
import type { Quote } from '../permissions/fees'
import { Database } from '../storage/database'
import type { Sql } from '../storage/driver'
import { Examiner } from './examiner/examiner'
import { FeeLedger } from './ledger/fee-ledger'
import { Broadcaster } from './network/broadcaster'
import { Headers } from './network/headers'
import { isAnyUsed, useUp } from './outpoints'
import { Payees } from './payees'
import { isOffered, outpointOf, parsePayment, type Payment } from './payment'
import { attachShares, checkAmounts, SERVER, sharesOf } from './shares'

/** Tells which copies are duplicates, and throws on a quota. It stores nothing. */
type Preview = (paid: Parcel) => Promise<Admission>

@Injectable()
export class PaymentService {
  constructor(
    private readonly settings: Settings,
    private readonly database: Database,
    private readonly payees: Payees,
    private readonly examiner: Examiner,
    private readonly headers: Headers,
    private readonly broadcaster: Broadcaster,
    private readonly ledger: FeeLedger,
  ) {}

  /**
   * Gives the parcel as it is to be stored. One without a payment comes back at once, which keeps such sends in order.
   * A retry of a stored send needs no new payment, whatever the fees have become.
   */
  async settle(parcel: Parcel, price: Quote, offered: unknown, preview: Preview): Promise<Parcel> {
    if (!isOffered(offered)) {
      const free = price.deliveryFee === 0 && price.recipients.every(({ recipientFee }) => recipientFee === 0)
      return free ? parcel : { ...parcel, unlessRetry: new ApiError('ERR_MISSING_PAYMENT_TX') }
    }

    // Newer clients pay the delivery fee once a recipient.
    const payment = parsePayment(offered, 2 * this.settings.MAX_RECIPIENTS + 1)
    const outpoints = payment.outputs.map((output) => outpointOf(payment, output))
    if (await this.database.read((sql) => isAnyUsed(sql, [payment.txid, ...outpoints]))) {
      const copies = parcel.copies.map((copy) => ({ ...copy, payment: { id: payment.id } }))
      return { ...parcel, copies, unlessRetry: new ApiError('ERR_PAYMENT_REPLAYED') }
    }
    return this.take(parcel, price, payment, outpoints, preview)
  }

  /** The cheap checks come first, and the broadcast last. Nothing is used up before the message's own commit. */
  private async take(
    parcel: Parcel,
    price: Quote,
    payment: Payment,
    outpoints: string[],
    preview: Preview,
  ): Promise<Parcel> {
    const { sender } = parcel
    const reading = await this.examiner.read(sender, payment)
    const shares = await this.payees.identify(parcel, payment.outputs, reading.outputs)
    checkAmounts(shares, price)

    const record = async (transaction: Sql): Promise<void> => {
      await useUp(transaction, outpoints)
      await this.ledger.record(transaction, parcel, payment, sharesOf(SERVER, shares), this.payees.serverKey)
    }
    const copies = attachShares(parcel.copies, payment, shares, this.settings.MAX_PAYMENT_BYTES)
    const paid = { ...parcel, copies, alongside: [record, ...parcel.alongside] }
    await preview(paid)

    await this.headers.confirm(reading.roots)
    await this.broadcaster.broadcast(await this.examiner.verify(sender, payment))
    return paid
  }
}
