import { checkFunction, checkHost, checkMessageBox } from '../checks'
import { toMessageBoxError } from '../errors'
import type { Lifetime } from '../flow/lifetime'
import type { StoredMessage } from '../messages/stored-message'
import type { ListenParams, MessageHandler, SubscribeOptions, Subscription } from '../types/messages'
import type { Connection, RoomMember } from './connection'
import { Subscriber } from './subscriber'
import { Watch, type WatchParts } from './watch'

const ignore = (): void => undefined

/** What `leave` ends: a listener, or a room that was joined without one. */
interface Stay {
  messageBox: string
  lifetime: Lifetime
  bareRoomAt?: Connection
}

/** The client's rooms, listeners and subscriptions. */
export class Live {
  readonly #stays = new Set<Stay>()
  readonly #watches = new Set<Watch>()
  readonly #subscribers = new Set<Subscriber>()
  #disconnects = 0

  constructor(private readonly parts: WatchParts) {}

  get rooms(): Set<string> {
    return new Set(this.parts.connections.all.flatMap(({ rooms }) => rooms))
  }

  /** Undefined where `disconnect` came before the socket was opened. */
  async connect(overrideHost?: string): Promise<Connection | undefined> {
    const { connections, directory } = this.parts
    const disconnects = this.#disconnects
    const connection = await connections.to(overrideHost == null ? directory.home : checkHost(overrideHost))
    if (disconnects === this.#disconnects) await connection.hold()
    return disconnects === this.#disconnects ? connection : undefined
  }

  async join(box: string, overrideHost?: string): Promise<void> {
    const messageBox = checkMessageBox(box)
    // Listed before any waiting, so that a `leave` which follows at once finds it.
    const stay: Stay = { messageBox, lifetime: this.parts.context.lifetime.child() }
    keepDuring(stay.lifetime, this.#stays, stay)
    try {
      const connection = await this.connect(overrideHost)
      const joined = [...this.#stays].some(
        (other) => other.messageBox === messageBox && other.bareRoomAt === connection,
      )
      if (!connection || joined || stay.lifetime.ended) return stay.lifetime.end()
      stay.bareRoomAt = connection
      const member: RoomMember = { messageBox, pushed: ignore, announced: ignore, linkChanged: ignore }
      const joining = connection.add(member)
      stay.lifetime.onEnd(() => connection.remove(member))
      const failure = await joining
      // A room that the server refuses would fail every later link too.
      if (failure && !failure.retryable) throw failure
    } catch (error) {
      stay.lifetime.end()
      throw error
    }
  }

  leave(box: string): void {
    const messageBox = checkMessageBox(box)
    for (const stay of this.#stays) if (stay.messageBox === messageBox) stay.lifetime.end()
  }

  async listen({ messageBox, onMessage, overrideHost }: ListenParams): Promise<void> {
    checkFunction(onMessage, 'onMessage')
    const take = async (stored: StoredMessage): Promise<void> => {
      const report = (cause: unknown): void => {
        const error = toMessageBoxError(cause, 'ERR_HANDLER_FAILED', 'A listener failed')
        const { host, messageId } = stored
        this.parts.context.events.emit('messageFailed', { host, messageBox, messageId, error })
      }
      const received = this.parts.inbox.receive(stored, { asText: true })
      // Listeners are called in order, but not waited for.
      received.then((message) => (watch.lifetime.ended ? undefined : onMessage(message))).catch(report)
      await received.catch(ignore)
    }
    const watch = new Watch(this.parts, checkMessageBox(messageBox), overrideHost, { mode: 'live', take })
    keepDuring(watch.lifetime, this.#stays, watch)
    keepDuring(watch.lifetime, this.#watches, watch)
    await watch.start()
  }

  async subscribe(messageBox: string, handler: MessageHandler, options: SubscribeOptions): Promise<Subscription> {
    const subscriber = new Subscriber(this.parts, checkMessageBox(messageBox), handler, options)
    keepDuring(subscriber.lifetime, this.#subscribers, subscriber)
    keepDuring(subscriber.watch.lifetime, this.#watches, subscriber.watch)
    try {
      await subscriber.watch.start()
    } catch (error) {
      await subscriber.close()
      throw error
    }
    return { caughtUp: subscriber.caughtUp, close: () => subscriber.close() }
  }

  async followNewHosts(): Promise<void> {
    await Promise.all([...this.#watches].map((watch) => watch.addNewHosts()))
  }

  /** Ends the listeners and the sockets. Subscriptions go on by polling. */
  disconnect(): void {
    this.#disconnects++
    for (const { lifetime } of this.#stays) lifetime.end()
    for (const connection of this.parts.connections.all) connection.stop()
  }

  /** Takes no more messages, and waits for those that are being handled. */
  async drain(): Promise<void> {
    for (const { lifetime } of this.#stays) lifetime.end()
    await Promise.all([...this.#subscribers].map((subscriber) => subscriber.close()))
  }
}

function keepDuring<Item>(lifetime: Lifetime, set: Set<Item>, item: Item): void {
  set.add(item)
  lifetime.onEnd(() => set.delete(item))
}
