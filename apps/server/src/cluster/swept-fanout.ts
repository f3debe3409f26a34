import type { BeforeApplicationShutdown } from '@nestjs/common'
import { Chore } from '../common/chore'
import type { Log } from '../common/log'
import type { Settings } from '../config/settings'
import type { Committed, Fanout, Listener } from '../messages/fanout'
import type { Database } from '../storage/database'
import { BacklogStore } from './backlog.store'
import { Follower, type Notice } from './follower'

const IDENTITIES_AT_ONCE = 1000

interface Following {
  follower: Follower
  started: Promise<void>
}

/** Carries notices between nodes, and may lose any. None of these fails. */
export interface Channels {
  onNotice?: (identityKey: string, notice: Notice) => void
  /** After an outage, in which what was listened to has been forgotten. */
  onReturn?: () => void
  announce(committed: Committed): void
  listenTo(identityKeys: string[]): Promise<void>
  leave(identityKey: string): void
  probe(): void
}

/**
 * Fan-out on PostgreSQL, where a commit can go unannounced: its node dies, its notice is lost, or, even with one
 * process, the database's answer is. So the database has the last word. It is read when a notice shows a gap, when
 * the channels come back, and in a regular sweep.
 */
export class SweptFanout implements Fanout, BeforeApplicationShutdown {
  private readonly following = new Map<string, Following>()
  private readonly backlog: BacklogStore
  private readonly sweeping: Chore

  constructor(
    settings: Settings,
    database: Database,
    private readonly log: Log,
    private readonly channels?: Channels,
  ) {
    this.backlog = new BacklogStore(database)
    this.sweeping = new Chore('Catching listeners up', settings.CLUSTER_SWEEP_SECONDS * 1000, () => this.sweep(), log)
    this.sweeping.wake()
    if (!channels) return
    channels.onNotice = (identityKey, notice) => this.following.get(identityKey)?.follower.hear(notice)
    channels.onReturn = () => void this.listenAgain(channels)
  }

  publish(committed: Committed): void {
    const { previousSequence: previous, sequence, recipient } = committed
    // Our own sockets need not wait for the channels.
    this.following.get(recipient)?.follower.hear({ previous, sequence, message: committed })
    this.channels?.announce(committed)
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
    this.channels?.leave(identityKey)
  }

  beforeApplicationShutdown(): Promise<void> {
    return this.sweeping.stop()
  }

  private follow(identityKey: string): Following {
    const follower = new Follower(
      (after, upTo) => this.backlog.between(identityKey, after, upTo),
      // The sweep reports the outage once, where this would for every listener.
      (error) => this.log.debug('Catching a listener up failed', { cause: String(error) }),
    )
    const started = Promise.resolve(this.channels?.listenTo([identityKey]))
      .then(() => this.backlog.headsOf([identityKey]))
      .then(([head = 0]) => follower.startAt(head))
    const following = { follower, started }
    this.following.set(identityKey, following)
    return following
  }

  private async listenAgain(channels: Channels): Promise<void> {
    await Promise.all(this.batches().map((identityKeys) => channels.listenTo(identityKeys)))
    this.sweeping.wake()
  }

  private async sweep(): Promise<boolean> {
    this.channels?.probe()
    for (const identityKeys of this.batches()) {
      const heads = await this.backlog.headsOf(identityKeys)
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
