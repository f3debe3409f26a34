import type { StoredMessage } from './message'
import type { Usage } from './quotas'

/** What the commit in hand adds to one recipient's inbox. */
export class Additions {
  lastSequence = 0
  readonly ids = new Set<string>()
  readonly total: Usage = { messages: 0, bytes: 0 }
  private readonly bySender = new Map<string, Usage>()

  from(sender: string): Usage {
    let usage = this.bySender.get(sender)
    if (!usage) this.bySender.set(sender, (usage = { messages: 0, bytes: 0 }))
    return usage
  }

  add(message: StoredMessage): void {
    this.ids.add(message.messageId)
    this.count(message, 1)
  }

  withdraw(message: StoredMessage): void {
    this.ids.delete(message.messageId)
    this.count(message, -1)
  }

  private count({ sender, size }: StoredMessage, direction: 1 | -1): void {
    for (const usage of [this.total, this.from(sender)]) {
      usage.messages += direction
      usage.bytes += direction * size
    }
  }
}
