import { flatten, placeholders, type Sql } from '../storage/driver'
import { ALL_SENDERS } from '../storage/entities/permission.entity'

export interface Usage {
  messages: number
  bytes: number
}

interface Change extends Usage {
  recipient: string
  sender: string
  lastSequence: number
}

/**
 * Changes to the running totals of what each recipient holds: from all senders, and from each. They are written with
 * the messages, so that a quota is checked without counting a box.
 */
export class UsageChanges {
  private readonly changes = new Map<string, Change>()

  of(recipient: string, sender: string): Change {
    let change = this.changes.get(recipient + sender)
    if (!change)
      this.changes.set(recipient + sender, (change = { recipient, sender, messages: 0, bytes: 0, lastSequence: 0 }))
    return change
  }

  /** `direction` is 1 for a message that comes and -1 for one that goes. */
  count({ recipient, sender, size }: { recipient: string; sender: string; size: number }, direction: 1 | -1): void {
    for (const change of [this.of(recipient, ALL_SENDERS), this.of(recipient, sender)]) {
      change.messages += direction
      change.bytes += direction * size
    }
  }

  async write(transaction: Sql): Promise<void> {
    const changes = [...this.changes.values()].filter(({ messages }) => messages !== 0)
    if (changes.length === 0) return
    const rows = changes.map((change) => [
      change.recipient,
      change.sender,
      change.messages,
      change.bytes,
      change.lastSequence,
    ])
    await transaction.query(
      `INSERT INTO inbox_usage AS held (recipient, sender, messages, bytes, last_sequence) VALUES ${placeholders(rows)}
       ON CONFLICT (recipient, sender) DO UPDATE SET
         messages = held.messages + excluded.messages,
         bytes = held.bytes + excluded.bytes,
         last_sequence = CASE WHEN excluded.last_sequence = 0 THEN held.last_sequence ELSE excluded.last_sequence END`,
      flatten(rows),
    )

    // A recipient's own row stays, since its sequence must never go back.
    const shrunk = changes.filter(({ sender, messages }) => sender !== ALL_SENDERS && messages < 0)
    if (shrunk.length === 0) return
    const keys = shrunk.map(({ recipient, sender }) => [recipient, sender])
    await transaction.query(
      `DELETE FROM inbox_usage
       WHERE messages = 0 AND (recipient, sender) IN (SELECT column1, column2 FROM (VALUES ${placeholders(keys)}) AS shrunk)`,
      flatten(keys),
    )
  }
}
