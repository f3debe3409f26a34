import type { InternalizeOutput } from '@bsv/sdk'
import type { Action, SignedTransaction } from './purse'

export interface Addressee {
  recipient: string
  messageId: string
}

/** A message that must reach its recipients, because a transaction is of no use to them without it. It is plain JSON. */
export interface Delivery {
  id: string
  kind: 'payment' | 'refund' | 'token' | 'message'
  /** Only an unencrypted message has several recipients. */
  addressees: Addressee[]
  messageBox: string
  /** Absent where the recipient's host is to be looked up again. */
  host?: string
  /** For a `message`, the body as it travels; for the others, the body's JSON without `transaction`. */
  content?: string
  /** The outputs that pay for delivery. */
  fees: InternalizeOutput[]
  /** Satoshis in the payment or token, and in its fees. */
  satoshis: number
  /** A hash of what the caller asked for, by which a retry is recognised. */
  intent: string
  createdAt: number
}

export interface JournalEntry extends Delivery, SignedTransaction {}

/** Keeps each delivery from the moment that its money moves until a server has stored it. */
export interface PaymentJournal {
  /** Calls `transact` once, with `action` or an extension of it, and keeps the deliveries with the result. */
  record(
    deliveries: Delivery[],
    action: Action,
    transact: (action: Action) => Promise<SignedTransaction>,
  ): Promise<SignedTransaction>
  /** Oldest first. */
  pending(): Promise<JournalEntry[]>
  settle(entry: JournalEntry): Promise<void>
}

/** For wallets without baskets. Whatever is pending when the program ends is lost. */
export class MemoryJournal implements PaymentJournal {
  readonly #entries = new Map<string, JournalEntry>()

  async record(...[deliveries, action, transact]: Parameters<PaymentJournal['record']>): Promise<SignedTransaction> {
    const signed = await transact(action)
    for (const delivery of deliveries) this.#entries.set(delivery.id, { ...delivery, ...signed })
    return signed
  }

  async pending(): Promise<JournalEntry[]> {
    return [...this.#entries.values()]
  }

  async settle({ id }: JournalEntry): Promise<void> {
    this.#entries.delete(id)
  }
}
