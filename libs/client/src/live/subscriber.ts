import { checkFunction, checkPositive } from '../checks'
import { describe, hasCode, MessageBoxError } from '../errors'
import type { Lifetime } from '../flow/lifetime'
import { Pending } from '../flow/pending'
import { backoff } from '../flow/retry'
import { Logger } from '../logger'
import type { StoredMessage } from '../messages/stored-message'
import type { MessageHandler, SubscribeOptions, Subscription } from '../types/messages'
import { Watch, type WatchParts } from './watch'

const MAX_RETRY_DELAY_MS = 30_000
/** Handling does not wait for each acknowledgement, but stays within this many of them. */
const MAX_UNACKNOWLEDGED = 1000

/** Gives a box's messages to a handler in order, and acknowledges each that it has handled. */
export class Subscriber implements Subscription {
  readonly watch: Watch
  readonly caughtUp: Promise<void>
  /** Outlives the watch while it drains. */
  readonly lifetime: Lifetime

  readonly #acknowledging = new Pending()
  readonly #maxAttempts: number
  readonly #retryDelayMs: number
  #closing?: Promise<void>

  constructor(
    private readonly parts: WatchParts,
    messageBox: string,
    private readonly handler: MessageHandler,
    private readonly options: SubscribeOptions,
  ) {
    checkFunction(handler, 'The handler')
    if (options.onError != null) checkFunction(options.onError, 'onError')
    this.#maxAttempts = checkPositive(options.maxAttempts ?? 5, 'maxAttempts')
    this.#retryDelayMs = checkPositive(options.retryDelayMs ?? 200, 'retryDelayMs')
    this.lifetime = parts.context.lifetime.child()
    this.watch = new Watch(parts, messageBox, options.host, { mode: 'all', take: (message) => this.#take(message) })
    this.caughtUp = this.watch.backlog.untilEnd().then(() => this.#acknowledging.settledSoFar())
  }

  close(): Promise<void> {
    return (this.#closing ??= this.#drain())
  }

  async #drain(): Promise<void> {
    this.watch.lifetime.end()
    const drained = this.watch.idle().then(() => this.#acknowledging.settled())
    await this.lifetime.waitFor(drained, this.parts.context.settings.timing.drainMs)
    this.lifetime.end()
  }

  async #take(stored: StoredMessage): Promise<void> {
    const { lifetime } = this.watch
    if (this.#acknowledging.size >= MAX_UNACKNOWLEDGED) await this.#acknowledging.settledSoFar()
    for (let attempt = 1; !lifetime.ended; attempt++) {
      try {
        await this.handler(await this.parts.inbox.receive(stored, { blameWallet: true }))
        return void this.#acknowledging.track(this.#acknowledge(stored))
      } catch (cause) {
        if (attempt >= this.#maxAttempts) {
          const message = `A message was left in its box after ${attempt} attempts: ${describe(cause)}`
          return this.#report(stored, new MessageBoxError('ERR_HANDLER_FAILED', message, { cause }))
        }
        await lifetime.sleep(backoff(attempt, { baseDelayMs: this.#retryDelayMs, maxDelayMs: MAX_RETRY_DELAY_MS }))
      }
    }
  }

  /** Outlasts an outage of any length: a message that stays would be handled again by the next subscriber. */
  async #acknowledge(stored: StoredMessage): Promise<void> {
    const { acknowledgements, context } = this.parts
    for (let failures = 1; ; failures++) {
      try {
        return await acknowledgements.acknowledge([stored.messageId], [stored.host])
      } catch (cause) {
        // The handler, or another device, was first.
        if (hasCode(cause, 'ERR_INVALID_ACKNOWLEDGMENT')) return
        const error = cause as MessageBoxError
        // A sender can make a fee that never proves true, and waiting for many of those would stall the box.
        const hopeless = !error.retryable || error.code === 'ERR_PAYMENT_UNCOLLECTED'
        if (hopeless || this.lifetime.ended) return this.#report(stored, error)
        await this.lifetime.sleep(backoff(failures, context.settings.retry))
      }
    }
  }

  #report({ host, messageBox, messageId }: StoredMessage, error: MessageBoxError): void {
    const { onError } = this.options
    if (!onError) return this.parts.context.events.emit('messageFailed', { host, messageBox, messageId, error })
    try {
      onError(error, messageId)
    } catch (thrown) {
      Logger.error('[MessageBox] onError threw.', thrown)
    }
  }
}
