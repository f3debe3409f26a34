import { checkHost } from '../checks'
import type { Context } from '../context'
import { toMessageBoxError } from '../errors'
import type { Lifetime } from '../flow/lifetime'
import type { Directory } from '../hosts/directory'
import type { Acknowledgements } from '../messages/acknowledgements'
import { Copies } from '../messages/copies'
import { failUnlessSomeAnswered, type HostFailure } from '../messages/host-failures'
import type { Inbox } from '../messages/inbox'
import type { StoredMessage } from '../messages/stored-message'
import type { Servers } from '../server/server'
import type { Connections } from './connections'
import { Feed } from './feed'

const MAX_HOSTS = 16

/** Starts a host's deliveries, once its room is joined or its socket has failed. */
type Follow = () => Promise<void>

/** What following a box needs of the rest of the client. */
export interface WatchParts {
  context: Context
  servers: Servers
  directory: Directory
  connections: Connections
  inbox: Inbox
  acknowledgements: Acknowledgements
}

export interface Consumer {
  /** `live` passes over the backlog and takes pushes as they come; `all` takes everything, in the box's order. */
  mode: 'live' | 'all'
  take(message: StoredMessage): Promise<void>
}

/** One box on all of the user's hosts, given to one consumer a message at a time. */
export class Watch {
  readonly lifetime: Lifetime
  /** Ends when each host that answered at the start has been read to its end. */
  readonly backlog: Lifetime

  readonly #hosts = new Set<string>()
  readonly #hostsBehind = new Set<string>()
  readonly #copies = new Copies()
  #turn: Promise<unknown> = Promise.resolve()

  constructor(
    private readonly parts: WatchParts,
    readonly messageBox: string,
    private readonly overrideHost: string | undefined,
    private readonly consumer: Consumer,
  ) {
    this.lifetime = parts.context.lifetime.child()
    this.backlog = this.lifetime.child()
  }

  /** Resolves once every later message is sure to arrive. Throws, and ends, where no host answers. */
  async start(): Promise<void> {
    const { directory, context } = this.parts
    try {
      const failures: HostFailure[] = []
      const greet = (hosts: string[]): Promise<Follow[]> =>
        Promise.all(hosts.filter((host) => !this.#hosts.has(host)).map((host) => this.#greet(host, failures)))
      // The first host does not wait for the overlay: apps often send at once, without awaiting their listener.
      const first = this.overrideHost == null ? directory.home : checkHost(this.overrideHost)
      const feeds = await Promise.all([greet([first]), directory.ownHosts(this.overrideHost).then(greet)])
      failUnlessSomeAnswered(context.events, 'list', [...this.#hosts], failures)
      await Promise.all(feeds.flat().map((follow) => follow()))
      void this.#followNewHosts()
    } catch (error) {
      this.lifetime.end()
      throw error
    }
  }

  /** Resolves when the consumer has finished with the message that it has. */
  async idle(): Promise<void> {
    await this.#turn
  }

  /** A host that is no longer advertised stays, as senders remember it for a while. Never fails. */
  async addNewHosts(): Promise<void> {
    const hosts = await this.parts.directory.ownHosts(this.overrideHost).catch(() => [])
    for (const host of hosts) {
      if (!this.#hosts.has(host) && this.#hosts.size < MAX_HOSTS) await (await this.#prepare(host)).follow()
    }
  }

  async #followNewHosts(): Promise<void> {
    while (!this.lifetime.ended) {
      await this.lifetime.sleep(this.parts.context.settings.timing.resyncMs)
      if (!this.lifetime.ended) await this.addNewHosts()
    }
  }

  /** A host that fails here is followed all the same, from the start of its box. */
  async #greet(host: string, failures: HostFailure[]): Promise<Follow> {
    const { feed, follow } = await this.#prepare(host)
    try {
      if (this.consumer.mode === 'live') await feed.skipBacklog()
      else await this.parts.servers.at(host).post('/listMessages', { messageBox: this.messageBox, limit: 1 })
      this.#hostsBehind.add(host)
    } catch (error) {
      failures.push({ host, error: toMessageBoxError(error, 'ERR_BAD_RESPONSE', 'Listing failed') })
    }
    return follow
  }

  async #prepare(host: string): Promise<{ feed: Feed; follow: Follow }> {
    const { context, connections, inbox, acknowledgements } = this.parts
    const { messageBox, lifetime } = this
    this.#hosts.add(host)
    const connection = await connections.to(host)
    const target = {
      host,
      messageBox,
      takesPushes: this.consumer.mode === 'live',
      deliver: (message: StoredMessage) => this.#deliver(message),
      caughtUp: () => this.#caughtUp(host),
    }
    const feed = new Feed(target, connection, inbox, context, lifetime)
    lifetime.onEnd(acknowledgements.observe(host, (messageIds) => feed.seen.noteAcknowledged(messageIds)))

    const joining = lifetime.ended ? undefined : connection.add(feed)
    lifetime.onEnd(() => connection.remove(feed))

    const follow = async (): Promise<void> => {
      await joining
      void feed.run()
    }
    return { feed, follow }
  }

  #deliver(message: StoredMessage): Promise<void> {
    const delivery = this.#turn.then(async () => {
      if (this.lifetime.ended || (this.#hosts.size > 1 && this.#copies.isCopy(message))) return
      await this.consumer.take(message)
    })
    this.#turn = delivery.catch(() => undefined)
    return delivery
  }

  #caughtUp(host: string): void {
    this.#hostsBehind.delete(host)
    if (this.#hostsBehind.size === 0) this.backlog.end()
    this.parts.context.events.emit('caughtUp', { host, messageBox: this.messageBox })
  }
}
