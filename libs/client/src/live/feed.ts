import type { Context } from '../context'
import { toMessageBoxError, type MessageBoxError } from '../errors'
import type { Lifetime } from '../flow/lifetime'
import { backoff } from '../flow/retry'
import type { Inbox } from '../messages/inbox'
import type { Page } from '../messages/pages'
import { fromPushed, type StoredMessage } from '../messages/stored-message'
import type { Connection, RoomMember } from './connection'
import { SeenMessages } from './seen-messages'

/** Beyond this, pushes are dropped and their messages fetched. */
const MAX_WAITING_PUSHES = 256

interface FeedTarget {
  host: string
  messageBox: string
  /** Whether a push is delivered as it is. Otherwise it only prompts a listing, which alone is sure to be in order. */
  takesPushes: boolean
  deliver(message: StoredMessage): Promise<void>
  caughtUp(): void
}

/** One box at one host as a stream: each message once, whether it was pushed, missed or polled for. */
export class Feed implements RoomMember {
  readonly messageBox: string
  readonly seen = new SeenMessages()

  #cursor?: string
  #pushes: StoredMessage[] = []
  #listingDue = true
  #listedAt = 0
  #behind = true
  #nap?: Lifetime

  constructor(
    private readonly target: FeedTarget,
    private readonly connection: Connection,
    private readonly inbox: Inbox,
    private readonly context: Context,
    private readonly lifetime: Lifetime,
  ) {
    this.messageBox = target.messageBox
  }

  /** Passes over what is in the box now. A message that is also pushed is no backlog, and is still delivered. */
  async skipBacklog(): Promise<void> {
    for await (const page of this.inbox.pages(this.target.host, { messageBox: this.messageBox })) {
      for (const message of page.messages) this.seen.noteSkipped(message)
      this.#pass(page)
    }
  }

  pushed(data: unknown): void {
    const { host, messageBox, takesPushes } = this.target
    const message = takesPushes && this.#pushes.length < MAX_WAITING_PUSHES && fromPushed(data, { host, messageBox })
    // Once one is dropped, the listing that is due comes before any later push.
    if (message) this.#pushes.push(message)
    else this.#listingDue = true
    this.#nap?.end()
  }

  announced(): void {
    this.#listingDue = true
    this.#nap?.end()
  }

  linkChanged(): void {
    this.#behind = true
    this.announced()
  }

  /** Runs until the lifetime ends. Never fails. */
  async run(): Promise<void> {
    const { events, settings } = this.context
    // These came while the backlog was read, so they are older than all that the next listing gives.
    const early = this.#pushes.filter((message) => this.seen.wasSkipped(message))
    for (const message of early) if (this.seen.admitPush(message)) await this.target.deliver(message)
    this.#pushes = this.#pushes.filter((message) => !early.includes(message))

    for (let failures = 0; !this.lifetime.ended;) {
      try {
        if (this.#listingDue || this.#untilNextPoll() <= 0) await this.#list()
        await this.#deliverPushes()
        failures = 0
        if (!this.#listingDue && this.#pushes.length === 0) await this.#rest(this.#untilNextPoll())
      } catch (cause) {
        if (this.lifetime.ended) return
        const error = toMessageBoxError(cause, 'ERR_BAD_RESPONSE', 'Listing failed')
        events.emit('hostFailed', { host: this.target.host, operation: 'list', error })
        await this.#recover(error, backoff(++failures, settings.retry))
      }
    }
  }

  async #list(): Promise<void> {
    this.#listingDue = false
    const wasBehind = this.#behind
    this.#behind = false
    this.seen.beginListing()
    const query = { messageBox: this.messageBox, after: this.#cursor, once: true }
    await this.lifetime.abortable(async (signal) => {
      for await (const page of this.inbox.pages(this.target.host, { ...query, signal })) {
        for (const message of page.messages) {
          if (this.lifetime.ended) return
          if (this.seen.isNew(message)) await this.target.deliver(message)
          this.seen.noteListed(message)
        }
        this.#pass(page)
      }
    })
    this.seen.endListing()
    this.#listedAt = Date.now()
    if (wasBehind && !this.lifetime.ended) this.target.caughtUp()
  }

  #pass({ messages, cursor }: Page): void {
    this.#cursor = cursor
    this.seen.endPage(cursor === undefined ? messages.length : 0)
  }

  /** Stops for a listing that is due, as that may hold earlier messages. */
  async #deliverPushes(): Promise<void> {
    let doubtful = false
    while (!this.#listingDue && !this.lifetime.ended) {
      const message = this.#pushes.shift()
      if (!message) break
      // What follows a doubtful push is left to the same listing, to keep the order.
      doubtful ||= !this.seen.admitPush(message)
      if (!doubtful) await this.target.deliver(message)
    }
    this.#listingDue ||= doubtful
  }

  async #recover(error: MessageBoxError, delayMs: number): Promise<void> {
    // The server may have lost the database that the cursor was for.
    if (error.status === 400) this.#cursor = undefined
    const { deadlineMs } = this.context.settings.retry
    if (error.retryAfterMs !== undefined) await this.lifetime.sleep(Math.min(error.retryAfterMs, deadlineMs))
    await this.#rest(delayMs)
    this.#listingDue = this.#behind = true
  }

  #untilNextPoll(): number {
    const { pollMs, resyncMs } = this.context.settings.timing
    const interval = this.connection.state === 'connected' ? resyncMs : pollMs
    return Math.min(interval, this.#listedAt + interval - Date.now())
  }

  async #rest(ms: number): Promise<void> {
    const nap = (this.#nap = this.lifetime.child())
    await nap.sleep(ms)
    nap.end()
  }
}
