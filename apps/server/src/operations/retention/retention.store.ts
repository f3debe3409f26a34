import { randomUUID } from 'node:crypto'
import { Injectable } from '@nestjs/common'
import { REMOVE } from '../../messages/remove'
import { Database } from '../../storage/database'

/** A place in the order of all messages. */
export interface Position {
  recipient: string
  messageBox: string
  sequence: number
}

export interface Candidate extends Position {
  messageId: string
  size: number
  createdAt: number
  paid: 0 | 1
}

const LEASE = 'retention'

@Injectable()
export class RetentionStore {
  private readonly holder = randomUUID()

  constructor(private readonly database: Database) {}

  /** Walks the index that listing uses, on a reading connection. An index by age would slow every send. */
  after({ recipient, messageBox, sequence }: Position, limit: number): Promise<Candidate[]> {
    return this.database.read((sql) =>
      sql.query<Candidate>(
        `SELECT recipient, message_box AS "messageBox", sequence, message_id AS "messageId", size,
           created_at AS "createdAt", CASE WHEN payment IS NULL THEN 0 ELSE 1 END AS paid
         FROM messages WHERE (recipient, message_box, sequence) > (?, ?, ?)
         ORDER BY recipient, message_box, sequence LIMIT ?`,
        [recipient, messageBox, sequence, limit],
      ),
    )
  }

  /** Deletes those that are still there, and says how many they were. */
  remove(expired: Candidate[]): Promise<number> {
    const keys = expired.map(({ recipient, messageId }) => [recipient, messageId])
    const seen = new Set(expired.map(({ recipient, sequence }) => recipient + sequence))
    const recipients = [...new Set(expired.map(({ recipient }) => recipient))]

    return this.database.write(async (transaction) => {
      const wanted = transaction.table(keys)
      const present = await transaction.query<{ recipient: string; message_id: string; sequence: number }>(
        `SELECT recipient, message_id, sequence FROM messages
         WHERE (recipient, message_id) IN (SELECT column1, column2 FROM (${wanted.text}) AS wanted)`,
        wanted.parameters,
      )
      // Since the look, one may have been acknowledged and its id taken by a new message. A sequence is never reused.
      const removals = present
        .filter(({ recipient, sequence }) => seen.has(recipient + sequence))
        .map(({ recipient, message_id }) => ({ recipient, messageIds: [message_id] }))
      if (removals.length > 0) await REMOVE.apply(transaction, removals)
      return removals.length
    }, recipients)
  }

  /** Takes or renews the lease, unless another process holds it. */
  async lease(until: number): Promise<boolean> {
    const taken = await this.database.write((transaction) =>
      transaction.query(
        `INSERT INTO leases AS held (name, holder, expires_at) VALUES (?, ?, ?)
         ON CONFLICT (name) DO UPDATE SET holder = excluded.holder, expires_at = excluded.expires_at
         WHERE held.holder = excluded.holder OR held.expires_at <= ? RETURNING 1`,
        [LEASE, this.holder, until, Date.now()],
      ),
    )
    return taken.length > 0
  }

  async release(): Promise<void> {
    await this.database.write((transaction) =>
      transaction.query('DELETE FROM leases WHERE name = ? AND holder = ?', [LEASE, this.holder]),
    )
  }
}
