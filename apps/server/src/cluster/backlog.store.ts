import type { StoredMessage } from '../messages/message'
import type { Database } from '../storage/database'
import { GroupedRead } from '../storage/grouped-read'

const PAGE = { messages: 200, bytes: 2 ** 20 }

/** Steps from box to box along the index, so that the cost does not grow with what a recipient already holds. */
const MESSAGES_BETWEEN = `
  WITH RECURSIVE boxes (name) AS (
    SELECT '' COLLATE "C"
    UNION ALL
    SELECT (SELECT message_box FROM messages WHERE recipient = ? AND message_box > name ORDER BY message_box LIMIT 1)
    FROM boxes WHERE name IS NOT NULL
  ), candidates AS (
    SELECT missed.* FROM boxes CROSS JOIN LATERAL (
      SELECT * FROM messages WHERE recipient = ? AND message_box = name AND sequence > ? AND sequence <= ?
      ORDER BY sequence LIMIT ${PAGE.messages}
    ) AS missed ORDER BY sequence LIMIT ${PAGE.messages}
  )
  SELECT recipient, message_id AS "messageId", message_box AS "messageBox", sequence, sender, size,
    created_at AS "createdAt", payment, body
  FROM (SELECT *, SUM(size) OVER (ORDER BY sequence) - size AS before FROM candidates) AS measured
  WHERE before < ${PAGE.bytes} ORDER BY sequence`

/** What a listener may have missed, from PostgreSQL. */
export class BacklogStore {
  private readonly heads = new GroupedRead((recipients: string[]) => this.readHeads(recipients))

  constructor(private readonly database: Database) {}

  /** The sequence of the last message that was committed for each, or 0. */
  headsOf(recipients: string[]): Promise<number[]> {
    return this.heads.read(recipients)
  }

  /** The oldest few that are still waiting, from any box, in commit order. */
  between(recipient: string, after: number, upTo: number): Promise<StoredMessage[]> {
    return this.database.read((sql) => sql.query(MESSAGES_BETWEEN, [recipient, recipient, after, upTo]))
  }

  private async readHeads(recipients: string[]): Promise<number[]> {
    const rows = await this.database.read((sql) => {
      const wanted = sql.table(recipients.map((recipient) => [recipient]))
      return sql.query<{ recipient: string; head: number }>(
        `SELECT recipient, last_sequence AS head
         FROM (${wanted.text}) AS wanted
         JOIN inbox_usage ON recipient = column1 AND sender = ''`,
        wanted.parameters,
      )
    })
    const heads = new Map(rows.map(({ recipient, head }) => [recipient, head]))
    return recipients.map((recipient) => heads.get(recipient) ?? 0)
  }
}
