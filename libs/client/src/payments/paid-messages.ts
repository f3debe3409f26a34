import { fromUtf8 } from 'bsv-messagebox/auth'
import { checkRecipient } from '../checks'
import { MessageBoxError } from '../errors'
import { chunksOf, groupBy } from '../flow/collections'
import { bodyText } from '../messages/envelope'
import type { SendOptions } from '../messages/outbox'
import type { SealedMessage, SendListParams, SendMessageParams, SendMessageResponse } from '../types/messages'
import type { CourierParts } from './courier'
import type { Dispatcher, Draft } from './dispatcher'
import { chargesOf, checkCeiling, checkNotBlocked, type FeeOptions, type Price } from './fees'
import type { Addressee, JournalEntry } from './journal'
import { PaymentError } from './payment-error'
import { labelFor, type Purse } from './purse'

/** The ids that servers take. One that they refuse would strand its fee. */
const MAX_ID_BYTES = 256

type Content = Omit<SendMessageParams, 'recipient'>

/** Sends messages to boxes that have a price. */
export class PaidMessages {
  constructor(
    private readonly parts: CourierParts,
    private readonly purse: Purse,
    private readonly dispatcher: Dispatcher,
    private readonly maximumPayment?: number,
  ) {}

  /** Asks the price, and pays it if there is one. */
  async send(given: SendMessageParams, overrideHost?: string, options?: SendOptions): Promise<SendMessageResponse> {
    // A copy, as the caller may change its own while this waits for its turn.
    const params = { ...given, recipient: checkRecipient(given.recipient), body: bodyText(given.body) }
    const { recipient, messageBox, idempotent = true } = params
    return this.purse.turns.take(`message to ${recipient}`, async () => {
      const price = checkNotBlocked(await this.parts.quotes.one(recipient, messageBox, overrideHost))
      if (chargesOf([price]).length === 0) return this.parts.outbox.send(params, price.host, options)
      const draft = await this.#draft([price], params)
      const [{ messageId }] = draft.addressees as [Addressee]
      // To a server the same id with a new payment is a new message, so a repeat must stop here.
      if (params.messageId != null && idempotent && this.dispatcher.deliveredRecently(draft.intent)) {
        return { status: 'success', messageId, results: draft.addressees, duplicate: true }
      }
      const [entry] = (await this.#pay([draft], params)) as [JournalEntry]
      await this.dispatcher.deliver(entry)
      return { status: 'success', messageId: entry.addressees[0]?.messageId ?? messageId, results: entry.addressees }
    })
  }

  /** Pays for all in one transaction, then sends. Returns the outcome for each recipient who has a price. */
  async sendToGroup(prices: Price[], params: SendListParams): Promise<Map<string, Promise<Addressee>>> {
    const priced = prices.filter((price) => chargesOf([price]).length > 0)
    const outcomes = new Map<string, Promise<Addressee>>()
    if (priced.length === 0) return outcomes
    const { messageBox, body, skipEncryption } = params
    const requests = skipEncryption === true ? await this.#shareRequests(priced) : priced.map((price) => [price])
    const drafts = await Promise.all(requests.map((group) => this.#draft(group, { messageBox, body, skipEncryption })))
    for (const entry of await this.#pay(drafts, params)) {
      const delivered = this.dispatcher.deliver(entry)
      for (const addressee of entry.addressees)
        outcomes.set(
          addressee.recipient,
          delivered.then(() => addressee),
        )
    }
    return outcomes
  }

  /** One plain body can go to many in one request, which owes the delivery fee once. */
  async #shareRequests(prices: Price[]): Promise<Price[][]> {
    const requests: Price[][] = []
    for (const [host, group] of groupBy(prices, (price) => price.host)) {
      const saves = group.some(({ deliveryFee }) => deliveryFee > 0)
      requests.push(...chunksOf(group, saves ? (await this.parts.servers.at(host).info()).recipients : 1))
    }
    return requests
  }

  /** An entry for each draft: the one that an earlier, failed call paid for, or else a new one. */
  async #pay(drafts: Draft[], { maximumPayment = this.maximumPayment }: FeeOptions): Promise<JournalEntry[]> {
    const resumed = await this.dispatcher.claim(drafts.map(({ intent }) => intent))
    try {
      const unpaid = drafts.filter((draft) => !resumed.some(({ intent }) => intent === draft.intent))
      const due = unpaid.flatMap(({ charges }) => charges)
      checkCeiling(due, { checkPermissions: true, maximumPayment })
      const paid =
        unpaid.length > 0 ? await this.dispatcher.commit(unpaid, { description: 'MessageBox delivery payment' }) : []
      const contentOf = ({ intent }: JournalEntry): string | undefined =>
        drafts.find((draft) => draft.intent === intent)?.content
      return [...resumed.map((entry) => ({ ...entry, content: entry.content ?? contentOf(entry) })), ...paid]
    } catch (error) {
      for (const entry of resumed) this.dispatcher.release(entry)
      throw error
    }
  }

  async #draft(prices: Price[], content: Content): Promise<Draft> {
    const sealed = await Promise.all(
      prices.map(({ recipient, host }) => this.parts.outbox.seal({ ...content, recipient }, host)),
    )
    const [{ host, messageBox, body, messageId }] = sealed as [SealedMessage]
    if (fromUtf8(messageId).length > MAX_ID_BYTES || /\p{Cc}/u.test(messageId)) {
      throw new MessageBoxError(
        'ERR_INVALID_MESSAGEID',
        `messageId must have at most ${MAX_ID_BYTES} bytes, and no control characters.`,
      )
    }
    const { requestBytes } = await this.parts.servers.at(host).info()
    if (fromUtf8(JSON.stringify(body)).length >= requestBytes) {
      throw new PaymentError(
        'ERR_MESSAGE_BODY_TOO_LARGE',
        `${host} takes requests of at most ${requestBytes} bytes. Nothing was paid.`,
      )
    }
    const recipients = sealed.map(({ recipient }) => recipient)
    return {
      kind: 'message',
      addressees: sealed.map((message) => ({ recipient: message.recipient, messageId: message.messageId })),
      messageBox,
      host,
      content: body,
      satoshis: 0,
      intent: labelFor(
        'message',
        host,
        recipients,
        messageBox,
        bodyText(content.body),
        content.skipEncryption === true,
        content.messageId,
      ),
      charges: chargesOf(prices),
    }
  }
}
