import type { Redis } from 'ioredis'
import type { Log } from '../common/log'
import type { Committed } from '../messages/fanout'
import type { StoredMessage } from '../messages/message'
import type { Notice } from './follower'
import type { Channels } from './swept-fanout'

/** Of a larger message Redis carries only the sequence, and the nodes that want it read the database. */
const MAX_CARRIED_BYTES = 8 * 1024

/** A Redis channel for each identity, heard by the nodes where it has a socket. */
export class RedisChannels implements Channels {
  onNotice?: Channels['onNotice']
  onReturn?: Channels['onReturn']

  constructor(
    private readonly publisher: Redis,
    private readonly subscriber: Redis,
    private readonly prefix: string,
    private readonly log: Log,
  ) {
    subscriber.on('message', (channel: string, text: string) => this.receive(channel, text))
    subscriber.on('ready', () => this.onReturn?.())
  }

  announce(committed: Committed): void {
    const { previousSequence: previous, sequence, recipient, size } = committed
    const notice: Notice = { previous, sequence, message: size > MAX_CARRIED_BYTES ? undefined : carried(committed) }
    this.publisher.publish(this.prefix + recipient, JSON.stringify(notice)).catch(leaveToSweep)
  }

  async listenTo(identityKeys: string[]): Promise<void> {
    await this.subscriber.subscribe(...identityKeys.map((key) => this.prefix + key)).catch(leaveToSweep)
  }

  leave(identityKey: string): void {
    this.subscriber.unsubscribe(this.prefix + identityKey).catch(leaveToSweep)
  }

  /** A connection that only listens would not notice that its other end has gone. */
  probe(): void {
    this.subscriber.ping().catch(leaveToSweep)
  }

  private receive(channel: string, text: string): void {
    try {
      this.onNotice?.(channel.slice(this.prefix.length), JSON.parse(text) as Notice)
    } catch {
      // The parser's own message would quote a body.
      this.log.warn('A notice from Redis could not be read')
    }
  }
}

function carried(message: StoredMessage): StoredMessage {
  const { recipient, messageId, messageBox, sequence, sender, size, createdAt, payment, body } = message
  return { recipient, messageId, messageBox, sequence, sender, size, createdAt, payment, body }
}

/** A failure of Redis delays a push until the next sweep, and no more. */
function leaveToSweep(): void {}
