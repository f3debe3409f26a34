import type { Redis } from 'ioredis'
import { Chore } from '../common/chore'
import type { Log } from '../common/log'
import type { Committed, Fanout, Listener } from '../messages/fanout'
import type { StoredMessage } from '../messages/message'
import type { BacklogStore } from './backlog.store'
import { Follower, type Notice } from './follower'

/** Of a larger message Redis carries only the sequence, and the nodes that want it read the database. */
const MAX_CARRIED_BYTES = 8 * 1024
const IDENTITIES_AT_ONCE = 1000

interface Following {
  follower: Follower
  started: Promise<void>
}

export interface FanoutParts {
  publisher: Redis
  subscriber: Redis
  prefix: string
  backlog: BacklogStore
  sweepMs: number
  log: Log
}

/**
 * A Redis channel for each identity that has a socket here. Notices get lost, so the database has the last word: it
 * is read when a notice shows a gap, when Redis comes back, and in a sweep that finds what a dead node never told.
 */
export class RedisFanout implements Fanout {
  private readonly following = new Map<string, Following>()
  private readonly channelPrefix: string
  private readonly sweeping: Chore

  constructor(private readonly parts: FanoutParts) {
    const { subscriber, prefix, sweepMs, log } = parts
    this.channelPrefix = `${prefix}inbox:`
    this.sweeping = new Chore('Catching listeners up', sweepMs, () => this.sweep(), log)
    subscriber.on('message', (channel: string, text: string) => this.receive(channel, text))
    subscriber.on('ready', () => void this.resubscribe())
    this.sweeping.wake()
  }

  publish(committed: Committed): void {
    const { previousSequence: previous, sequence, recipient, size } = committed
    // Our own sockets need not wait for Redis.
    this.following.get(recipient)?.follower.hear({ previous, sequence, message: committed })
    const notice: Notice = { previous, sequence, message: size > MAX_CARRIED_BYTES ? undefined : carried(committed) }
    this.parts.publisher.publish(this.channelPrefix + recipient, JSON.stringify(notice)).catch(leaveToSweep)
  }

  async subscribe(identityKey: string, listener: Listener): Promise<void> {
    const { follower, started } = this.following.get(identityKey) ?? this.follow(identityKey)
    follower.listeners.add(listener)
    await started.catch((error: unknown) => {
      this.unsubscribe(identityKey, listener)
      throw error
    })
  }

  unsubscribe(identityKey: string, listener: Listener): void {
    const listeners = this.following.get(identityKey)?.follower.listeners
    if (!listeners?.delete(listener) || listeners.size > 0) return
    this.following.delete(identityKey)
    this.parts.subscriber.unsubscribe(this.channelPrefix + identityKey).catch(leaveToSweep)
  }

  stop(): Promise<void> {
    return this.sweeping.stop()
  }

  private follow(identityKey: string): Following {
    const { backlog, log } = this.parts
    const follower = new Follower(
      (after, upTo) => backlog.between(identityKey, after, upTo),
      // The sweep reports the outage once, where this would for every listener.
      (error) => log.debug('Catching a listener up failed', { cause: String(error) }),
    )
    const started = this.listenTo([identityKey])
      .then(() => backlog.headsOf([identityKey]))
      .then(([head = 0]) => follower.startAt(head))
    const following = { follower, started }
    this.following.set(identityKey, following)
    return following
  }

  private receive(channel: string, text: string): void {
    try {
      this.following.get(channel.slice(this.channelPrefix.length))?.follower.hear(JSON.parse(text) as Notice)
    } catch {
      // The parser's own message would quote a body.
      this.parts.log.warn('A notice from Redis could not be read')
    }
  }

  private async listenTo(identityKeys: string[]): Promise<void> {
    await this.parts.subscriber.subscribe(...identityKeys.map((key) => this.channelPrefix + key)).catch(leaveToSweep)
  }

  private async resubscribe(): Promise<void> {
    await Promise.all(this.batches().map((identityKeys) => this.listenTo(identityKeys)))
    this.sweeping.wake()
  }

  private async sweep(): Promise<boolean> {
    // A connection that only listens would not notice that its other end has gone.
    this.parts.subscriber.ping().catch(leaveToSweep)
    for (const identityKeys of this.batches()) {
      const heads = await this.parts.backlog.headsOf(identityKeys)
      identityKeys.forEach((key, index) => this.following.get(key)?.follower.catchUpTo(heads[index] ?? 0))
    }
    return false
  }

  private batches(): string[][] {
    const identityKeys = [...this.following.keys()]
    const length = Math.ceil(identityKeys.length / IDENTITIES_AT_ONCE)
    return Array.from({ length }, () => identityKeys.splice(0, IDENTITIES_AT_ONCE))
  }
}

function carried(message: StoredMessage): StoredMessage {
  const { recipient, messageId, messageBox, sequence, sender, size, createdAt, payment, body } = message
  return { recipient, messageId, messageBox, sequence, sender, size, createdAt, payment, body }
}

/** A failure of Redis delays a push until the next sweep, and no more. */
function leaveToSweep(): void {}
