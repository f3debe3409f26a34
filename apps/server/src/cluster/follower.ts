import type { Listener } from '../messages/fanout'
import type { StoredMessage } from '../messages/message'

/** News of one commit. `previous` is the recipient's sequence before it, which shows whether one was missed. */
export interface Notice {
  previous: number
  sequence: number
  /** Left out where it is large. */
  message?: StoredMessage
}

/** The oldest few messages after one sequence and up to another; none only where there are none. */
export type ReadBetween = (after: number, upTo: number) => Promise<StoredMessage[]>

/** Gives one identity's messages to its listeners on this node: each once and in order, however the notices come. */
export class Follower {
  readonly listeners = new Set<Listener>()
  /** Everything up to here has been given out. Until the start, nothing counts as new. */
  private position = Infinity
  /** The highest sequence that is known to be committed. */
  private head = 0
  private reading = false

  constructor(
    private readonly readBetween: ReadBetween,
    private readonly onError: (error: unknown) => void,
  ) {}

  startAt(position: number): void {
    this.position = position
    this.catchUpTo(position)
  }

  hear({ previous, sequence, message }: Notice): void {
    if (message && previous <= this.position) this.give(message)
    this.catchUpTo(sequence)
  }

  /** A read that fails is made again at the next notice or sweep. */
  catchUpTo(sequence: number): void {
    this.head = Math.max(this.head, sequence)
    if (!this.reading && this.position < this.head) this.read().catch(this.onError)
  }

  private async read(): Promise<void> {
    this.reading = true
    try {
      while (this.position < this.head && this.listeners.size > 0) {
        const { head } = this
        const missed = await this.readBetween(this.position, head)
        for (const message of missed) this.give(message)
        // The rest have been acknowledged already.
        if (missed.length === 0) this.position = Math.max(this.position, head)
      }
    } finally {
      this.reading = false
    }
  }

  private give(message: StoredMessage): void {
    if (message.sequence <= this.position) return
    this.position = message.sequence
    for (const listener of this.listeners) listener(message)
  }
}
