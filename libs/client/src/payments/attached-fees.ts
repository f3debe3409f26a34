import { toIdentityKey } from 'bsv-messagebox/auth'
import { LRUCache } from 'lru-cache'
import { describe, hasCode, MessageBoxError } from '../errors'
import { toRecord } from '../json'
import { Logger } from '../logger'
import type { StoredMessage } from '../messages/stored-message'
import type { Payment } from '../types/messages'
import { parseDerivation } from './brc29'
import type { Coin, Collector } from './collector'
import { invalidPayment, PaymentError } from './payment-error'
import { parseOutputIndex } from './payment-token'
import { decodeTransaction } from './transactions'

/** A request has at most a hundred recipients, and some servers store everybody's outputs. */
const MAX_OUTPUTS = 256
const MAX_OWED_MESSAGES = 200_000
const MAX_HELD_BYTES = 16 * 1024 * 1024

/** Collects the fees that come with messages, and keeps a message from being acknowledged before that. */
export class AttachedFees {
  /** For each message id, the messages under it whose fee no wallet has taken. */
  readonly #owed = new Map<string, Set<string>>()
  /** Their payments, as far as there is room. Listing brings back any other. */
  readonly #held = new LRUCache<string, Payment>({
    maxSize: MAX_HELD_BYTES,
    sizeCalculation: (payment) => JSON.stringify(payment).length,
  })
  readonly #collected = new LRUCache<string, true>({ max: 10_000 })

  constructor(private readonly collector: Collector) {}

  /** A fee that cannot be collected now does not hold its message back; it only keeps it in the box. */
  async receive(stored: StoredMessage, collectNow = true): Promise<void> {
    const { messageId, payment } = stored
    if (!payment) return
    if (this.#owed.size >= MAX_OWED_MESSAGES && !this.#owed.has(messageId)) {
      throw new MessageBoxError('ERR_LIST_TOO_LARGE', `${MAX_OWED_MESSAGES} messages have fees that are not collected.`)
    }
    const name = `${stored.host} ${stored.sender} ${messageId}`
    this.#owed.set(messageId, (this.#owed.get(messageId) ?? new Set<string>()).add(name))
    this.#held.set(name, payment)
    if (!collectNow) return
    await this.#settle(messageId, name, payment).catch((error: unknown) =>
      Logger.log('[MessageBox] A fee is not collected.', error),
    )
  }

  /** Runs `acknowledge` for the ids that carry no uncollected money, then throws if there were others. */
  async guard(messageIds: string[], acknowledge: (messageIds: string[]) => Promise<void>): Promise<void> {
    if (!messageIds.some((id) => this.#owed.has(id))) return acknowledge(messageIds)
    let cause: unknown
    for (const id of messageIds) await this.#collect(id).catch((error: unknown) => (cause = error))
    const free = messageIds.filter((id) => !this.#owed.has(id))
    if (free.length === messageIds.length) return acknowledge(messageIds)
    if (free.length > 0) await acknowledge(free).catch((error: unknown) => Logger.log('[MessageBox]', error))
    const text = `${messageIds.length - free.length} message(s) stay in the box, as their fee is not in the wallet: ${describe(cause)}`
    throw new PaymentError('ERR_PAYMENT_UNCOLLECTED', text, { cause })
  }

  /** Collects what is still owed under an id. */
  async #collect(messageId: string): Promise<void> {
    for (const name of this.#owed.get(messageId) ?? []) {
      const payment = this.#held.get(name)
      if (!payment) throw new Error('List the box again to collect it.')
      await this.#settle(messageId, name, payment)
    }
  }

  /** Gives up the fees under these ids, so that their messages can be acknowledged. */
  forfeit(messageIds: string[]): void {
    for (const id of messageIds) for (const name of this.#owed.get(id) ?? []) this.#forget(id, name)
  }

  /** Has the wallet take a payment's outputs to our keys. False where it is worth nothing to us. */
  async take({ tx, outputs }: Payment): Promise<boolean> {
    if (outputs.length > MAX_OUTPUTS)
      throw new PaymentError('ERR_PAYMENT_TOO_COMPLEX', `The fee names over ${MAX_OUTPUTS} outputs.`)
    const beef = await unlessWorthless(async () => decodeTransaction(tx))
    let taken = false
    for (const output of beef ? outputs : []) {
      const coin = await unlessWorthless(() => this.#locate(beef ?? [], output))
      if (!coin) continue
      if (!this.#collected.has(coin.outpoint)) {
        const collect = (): Promise<unknown> =>
          this.collector.collect(coin, 'MessageBox recipient fee', 'messagebox fee')
        if (!(await unlessWorthless(() => this.collector.inTurn(coin, collect)))) continue
        this.#collected.set(coin.outpoint, true)
      }
      taken = true
    }
    return taken
  }

  async #settle(messageId: string, name: string, payment: Payment): Promise<void> {
    await this.take(payment)
    // Another payment may have come under the same name meanwhile.
    if ((this.#held.peek(name) ?? payment) === payment) this.#forget(messageId, name)
  }

  #forget(messageId: string, name: string): void {
    const names = this.#owed.get(messageId)
    names?.delete(name)
    if (names?.size === 0) this.#owed.delete(messageId)
    this.#held.delete(name)
  }

  /** Only plain payments count: a stranger must not put things in the wallet's baskets. */
  #locate(beef: number[], output: unknown): Promise<Coin> {
    const { protocol, paymentRemittance, outputIndex } = toRecord(output)
    const sender = toIdentityKey(toRecord(paymentRemittance).senderIdentityKey)
    if (protocol !== 'wallet payment' || sender === undefined) throw invalidPayment('It is not a wallet payment.')
    return this.collector.locate(beef, parseDerivation(paymentRemittance), sender, parseOutputIndex(outputIndex))
  }
}

/** Undefined only where it is certain that there is no money to lose. */
async function unlessWorthless<Result>(work: () => Promise<Result>): Promise<Result | undefined> {
  try {
    return await work()
  } catch (error) {
    if (hasCode(error, 'ERR_INVALID_PAYMENT', 'ERR_PAYMENT_REFUNDED')) return undefined
    throw error
  }
}
