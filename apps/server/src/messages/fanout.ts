import type { StoredMessage } from './message'

export interface Committed extends StoredMessage {
  /** The recipient's sequence before this one, by which a node of a cluster sees that it has missed a message. */
  previousSequence: number
}

export type Listener = (message: StoredMessage) => void

/** Carries each committed message to those who are listening for its recipient, and to nobody else. */
export abstract class Fanout {
  /** Never throws: the message is stored already, and its recipient can list it. */
  abstract publish(message: Committed): void
  /** The listener hears of every message that is committed after this resolves. */
  abstract subscribe(identityKey: string, listener: Listener): Promise<void>
  abstract unsubscribe(identityKey: string, listener: Listener): void
}

export class LocalFanout implements Fanout {
  private readonly listeners = new Map<string, Set<Listener>>()

  publish(message: StoredMessage): void {
    for (const listener of this.listeners.get(message.recipient) ?? []) listener(message)
  }

  async subscribe(identityKey: string, listener: Listener): Promise<void> {
    this.listeners.set(identityKey, (this.listeners.get(identityKey) ?? new Set()).add(listener))
  }

  unsubscribe(identityKey: string, listener: Listener): void {
    const listeners = this.listeners.get(identityKey)
    listeners?.delete(listener)
    if (listeners?.size === 0) this.listeners.delete(identityKey)
  }
}
