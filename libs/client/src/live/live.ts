import { checkFunction, checkHost, checkMessageBox } from '../checks'
import { toMessageBoxError } from '../errors'
import type { Lifetime } from '../flow/lifetime'
import type { StoredMessage } from '../messages/stored-message'
import type { ListenParams, MessageHandler, SubscribeOptions, Subscription } from '../types/messages'
import type { Connection, RoomMember } from './connection'
import { Subscriber } from './subscriber'
import { Watch, type WatchParts } from './watch'

const ignore = (): void => undefined

/** The client's rooms, listeners and subscriptions. */
export class Live {
  /** What `leave` ends: listeners, and rooms that were joined without one. */
  readonly #stays = new Set<{ messageBox: string; lifetime: Lifetime; bareRoomAt?: Connection }>()
  readonly #watches = new Set<Watch>()
  readonly #subscribers = new Set<Subscriber>()

  constructor(private readonly parts: WatchParts) {}

  get rooms(): Set<string> {
    return new Set(this.parts.connections.all.flatMap(({ rooms }) => rooms))
  }

  async connect(overrideHost?: string): Promise<Connection> {
    const { connections, directory } = this.parts
    const connection = await connections.to(overrideHost == null ? directory.home : checkHost(overrideHost))
    await connection.hold()
    return connection
  }

  async join(box: string, overrideHost?: string): Promise<void> {
    const messageBox = checkMessageBox(box)
    const connection = await this.connect(overrideHost)
    if ([...this.#stays].some((stay) => stay.messageBox === messageBox && stay.bareRoomAt === connection)) return
    const member: RoomMember = { messageBox, pushed: ignore, announced: ignore, linkChanged: ignore }
    const lifetime = this.parts.context.lifetime.child()
    keepDuring(lifetime, this.#stays, { messageBox, lifetime, bareRoomAt: connection })
    const joining = connection.add(member)
    lifetime.onEnd(() => connection.remove(member))
    await joining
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
