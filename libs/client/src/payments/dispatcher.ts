import type { CreateActionOutput, InternalizeOutput, WalletAction } from '@bsv/sdk'
import { randomBytes, toHex } from 'bsv-messagebox/auth'
import { LRUCache } from 'lru-cache'
import { describe } from '../errors'
import { toRecord } from '../json'
import { Logger } from '../logger'
import type { Courier, Route } from './courier'
import { feeOutput, totalOf, type Charge } from './fees'
import type { Delivery, JournalEntry, PaymentJournal } from './journal'
import { PaymentError } from './payment-error'
import type { Action, Purse } from './purse'

/** A delivery before its transaction exists. `satoshis` leaves out the charges. */
export interface Draft extends Omit<Delivery, 'id' | 'fees' | 'createdAt'> {
  charges: Charge[]
}

const REMEMBERED_DELIVERIES = 10_000
/** As long as a server remembers an acknowledged id. */
const RECENT_MS = 10 * 60_000

export const randomId = (): string => toHex(randomBytes(16))

/** Moves money and delivers the message that goes with it, with the journal between the two. */
export class Dispatcher {
  readonly #startedAt = Date.now()
  readonly #states = new LRUCache<string, 'sending' | 'failed' | 'delivered'>({ max: REMEMBERED_DELIVERIES })
  readonly #recentIntents = new LRUCache<string, true>({ max: REMEMBERED_DELIVERIES, ttl: RECENT_MS })

  constructor(
    private readonly purse: Purse,
    private readonly journal: PaymentJournal,
    private readonly courier: Courier,
  ) {}

  /** Makes one transaction: the action's outputs, then each draft's fees. The caller must `deliver` every entry. */
  async commit(drafts: Draft[], action: Action): Promise<JournalEntry[]> {
    const outputs: CreateActionOutput[] = [...(action.outputs ?? [])]
    const deliveries: Delivery[] = []
    for (const { charges, ...draft } of drafts) {
      const fees: InternalizeOutput[] = []
      for (const charge of charges) {
        const { output, paymentRemittance } = await feeOutput(charge, this.purse)
        fees.push({ outputIndex: outputs.push(output) - 1, protocol: 'wallet payment', paymentRemittance })
      }
      deliveries.push({
        ...draft,
        id: randomId(),
        fees,
        satoshis: draft.satoshis + totalOf(charges),
        createdAt: Date.now(),
      })
    }

    for (const { id } of deliveries) this.#states.set(id, 'sending')
    try {
      const signed = await this.journal.record(deliveries, { ...action, outputs }, (whole) =>
        this.purse.transact(whole),
      )
      return deliveries.map((delivery) => ({ ...delivery, ...signed }))
    } catch (error) {
      // The wallet may have made the transaction and lost only its answer.
      for (const { id } of deliveries) this.#states.set(id, 'failed')
      throw error
    }
  }

  async deliver(entry: JournalEntry, route: Route = {}): Promise<void> {
    await this.purse.turns.take(entry.id, async () => {
      if (this.#states.get(entry.id) === 'delivered') return
      this.#states.set(entry.id, 'sending')
      try {
        await this.#post(entry, route)
      } catch (cause) {
        this.#states.set(entry.id, 'failed')
        throw undelivered(entry, cause)
      }
      this.#recentIntents.set(entry.intent, true)
      await this.settle(entry)
    })
  }

  deliveredRecently(intent: string): boolean {
    return this.#recentIntents.has(intent)
  }

  async settle(entry: JournalEntry): Promise<void> {
    this.#states.set(entry.id, 'delivered')
    // The send has succeeded whatever the journal says. `pending` settles the entry when it next meets it.
    await this.journal
      .settle(entry)
      .catch((error: unknown) => Logger.error('[MessageBox] The journal did not settle a delivery.', error))
  }

  async pending(): Promise<JournalEntry[]> {
    const entries = await this.journal.pending()
    const isDelivered = ({ id }: JournalEntry): boolean => this.#states.get(id) === 'delivered'
    for (const entry of entries.filter(isDelivered)) await this.settle(entry)
    return entries.filter((entry) => !isDelivered(entry))
  }

  /**
   * Takes over, for each intent, a delivery whose sender gave up: one that failed here, or that is older than this client.
   * A newer one belongs to another program that is still at work. The caller must `deliver` or `release` each.
   */
  async claim(intents: string[]): Promise<JournalEntry[]> {
    const wanted = new Set(intents)
    const claimed = (await this.pending()).filter(({ id, intent, createdAt }) => {
      const state = this.#states.get(id)
      return (state ? state === 'failed' : createdAt <= this.#startedAt) && wanted.delete(intent)
    })
    for (const { id } of claimed) this.#states.set(id, 'sending')
    return claimed
  }

  release({ id }: JournalEntry): void {
    this.#states.set(id, 'failed')
  }

  /** If the wallet has a transaction with this label, sees its delivery through and returns it. */
  async finish(label: string, route: Route, content?: string): Promise<WalletAction | undefined> {
    const action = await this.purse.findAction(label)
    if (action?.status === 'unprocessed') {
      throw new PaymentError(
        'ERR_PAYMENT_PENDING',
        `The wallet has yet to send transaction ${action.txid}. Try again later.`,
        { retryable: true },
      )
    }
    for (const entry of action ? await this.pending() : []) {
      if (entry.txid === action?.txid) await this.deliver({ ...entry, content: entry.content ?? content }, route)
    }
    return action
  }

  /** The body of a payment, refund or token as it travels. */
  seal({ addressees: [addressee], content, tx }: JournalEntry): Promise<string> {
    return this.courier.seal(JSON.stringify({ ...toRecord(content), transaction: tx }), addressee?.recipient ?? '')
  }

  async #post(entry: JournalEntry, route: Route): Promise<void> {
    const { kind, addressees, messageBox, content, fees, tx } = entry
    if (content === undefined)
      throw new Error('Its body was too long for the journal. Send the same message again, which uses the same fee.')
    const body = kind === 'message' ? content : await this.seal(entry)
    const payment = fees.length > 0 ? { tx, outputs: fees, description: 'MessageBox delivery payment' } : undefined
    await this.courier.post({ addressees, messageBox, body, payment }, { ...route, host: route.host ?? entry.host })
  }
}

function undelivered({ kind, txid }: JournalEntry, cause: unknown): PaymentError {
  const text = `Transaction ${txid} was made, but its ${kind} was not delivered; resendPendingPayments() will try again. ${describe(cause)}`
  return new PaymentError('ERR_PAYMENT_PENDING', text, { cause })
}
