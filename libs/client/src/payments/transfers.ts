import { hasCode } from '../errors'
import type { Courier, Route } from './courier'
import { chargesOf, checkCeiling, checkNotBlocked, FEE_WANTED, type Charge, type FeeOptions } from './fees'
import type { Delivery, JournalEntry } from './journal'
import { randomId, type Dispatcher } from './dispatcher'
import { labelFor, type Action, type Purse, type SignedTransaction } from './purse'

/** A payment, refund or token on its way to one recipient's box. */
export interface Transfer extends Route, FeeOptions {
  kind: Exclude<Delivery['kind'], 'message'>
  recipient: string
  messageBox: string
}

/** What a transfer moves: the transaction to make, and the body that explains it. */
export interface Cargo {
  action: Action
  fields: object
  satoshis: number
}

interface Clearance {
  host: string
  charges: Charge[]
}

export interface PendingPayment {
  id: string
  kind: Delivery['kind']
  txid: string
  recipients: string[]
  messageBox: string
  satoshis: number
  createdAt: number
}

export interface ResendOptions extends FeeOptions {
  /** Deliver everything here, in place of each recipient's host. */
  host?: string
}

export interface ResendResult {
  delivered: PendingPayment[]
  /** These are still in the journal. */
  failed: (PendingPayment & { error: Error })[]
}

/** Sends value in a message: checks that the message can arrive, then moves the money, then delivers. */
export class Transfers {
  constructor(
    private readonly purse: Purse,
    private readonly dispatcher: Dispatcher,
    private readonly courier: Courier,
    private readonly maximumPayment?: number,
  ) {}

  /** Throws, while nothing has been spent, if the host is down, the recipient has blocked us or the fees are too high. */
  async clear(transfer: Omit<Transfer, 'kind'>): Promise<Clearance> {
    const { recipient, messageBox, checkPermissions, maximumPayment = this.maximumPayment } = transfer
    const price = checkNotBlocked(await this.courier.price(recipient, messageBox, transfer.host))
    const charges = chargesOf([price])
    checkCeiling(charges, { checkPermissions, maximumPayment })
    return { host: price.host, charges }
  }

  async send(
    transfer: Transfer,
    intent: string,
    { host, charges }: Clearance,
    cargo: Cargo,
  ): Promise<SignedTransaction> {
    const { kind, recipient, messageBox, live } = transfer
    const draft = {
      kind,
      addressees: [{ recipient, messageId: randomId() }],
      messageBox,
      // A fee is good only where it was quoted; anything else may follow the recipient to a new host.
      host: charges.length > 0 ? host : transfer.host,
      content: JSON.stringify(cargo.fields),
      satoshis: cargo.satoshis,
      intent,
      charges,
    }
    const [entry] = (await this.dispatcher.commit([draft], cargo.action)) as [JournalEntry]
    await this.dispatcher.deliver(entry, { host, live })
    return { txid: entry.txid, tx: entry.tx }
  }

  /** Delivers what an earlier, failed call with the same intent has already paid for. */
  async resume(intent: string, route: Route): Promise<SignedTransaction | undefined> {
    const [entry] = await this.dispatcher.claim([intent])
    if (!entry) return undefined
    await this.dispatcher.deliver(entry, route)
    return { txid: entry.txid, tx: entry.tx }
  }

  async listPending(): Promise<PendingPayment[]> {
    return (await this.dispatcher.pending()).map(summaryOf)
  }

  async resendPending(options: ResendOptions): Promise<ResendResult> {
    const result: ResendResult = { delivered: [], failed: [] }
    for (const entry of await this.dispatcher.pending()) {
      try {
        await this.#resend(entry, options)
        result.delivered.push(summaryOf(entry))
      } catch (error) {
        result.failed.push({ ...summaryOf(entry), error: error as Error })
      }
    }
    return result
  }

  async discardPending(id: string): Promise<boolean> {
    const entry = (await this.dispatcher.pending()).find((pending) => pending.id === id)
    if (entry) await this.dispatcher.settle(entry)
    return entry !== undefined
  }

  async #resend(entry: JournalEntry, options: ResendOptions): Promise<void> {
    try {
      await this.dispatcher.deliver(entry, { host: options.host })
    } catch (error) {
      if (entry.fees.length > 0 || !hasCode((error as Error).cause, ...FEE_WANTED)) throw error
      await this.#payLateFee(entry, options)
      await this.dispatcher.settle(entry)
    }
  }

  /** The box was free when the money moved, and has a price now. */
  async #payLateFee(entry: JournalEntry, options: ResendOptions): Promise<void> {
    const { addressees, messageBox } = entry
    const [label, content] = [labelFor('late fee', entry.id), await this.dispatcher.seal(entry)]
    await this.purse.turns.take(label, async () => {
      if (await this.dispatcher.finish(label, { host: options.host }, content)) return
      const recipient = addressees[0]?.recipient ?? ''
      const { host, charges } = await this.clear({
        ...options,
        recipient,
        messageBox,
        host: options.host ?? entry.host,
      })
      if (charges.length === 0) return this.dispatcher.deliver(entry, { host })
      const draft = {
        kind: 'message' as const,
        addressees,
        messageBox,
        host,
        content,
        satoshis: 0,
        intent: label,
        charges,
      }
      const [fee] = (await this.dispatcher.commit([draft], {
        description: 'MessageBox delivery payment',
        labels: [label],
      })) as [JournalEntry]
      await this.dispatcher.deliver(fee)
    })
  }
}

function summaryOf({ id, kind, txid, addressees, messageBox, satoshis, createdAt }: JournalEntry): PendingPayment {
  return { id, kind, txid, recipients: addressees.map(({ recipient }) => recipient), messageBox, satoshis, createdAt }
}
