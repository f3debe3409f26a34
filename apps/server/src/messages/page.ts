import { Gate } from '../common/gate'
import type { Sql } from '../storage/driver'
import type { StoredMessage } from './message'

export interface PageQuery {
  messageBox: string
  limit: number
  offset: number
  /** Only messages with a higher sequence. */
  after: number
  messageId?: string
}

export type ListedMessage = Pick<StoredMessage, 'messageId' | 'sequence' | 'sender' | 'createdAt' | 'payment' | 'body'>

export interface Page {
  messages: ListedMessage[]
  hasMore: boolean
}

type Candidate = Omit<ListedMessage, 'body'> & { size: number; body: string | null }

/** The driver copies each body several times. */
const largeBodies = new Gate(1)

const HEADING = 'message_id AS "messageId", sequence, sender, created_at AS "createdAt"'

/** Never reads more than `maxBytes` of bodies at once, unless the first message alone is larger. */
export async function readPage(sql: Sql, recipient: string, query: PageQuery, maxBytes: number): Promise<Page> {
  const { messageBox, limit, offset, after, messageId } = query
  // One message needs no order, and asking for one would make PostgreSQL walk the box to find it.
  const [orderOrId, id] = messageId === undefined ? ['ORDER BY sequence', []] : ['AND message_id = ?', [messageId]]
  // Bodies so small that a page of them must fit come along at once. One row too many shows whether there is more.
  // It is added in SQL, since SQLite prepares a statement anew each time that a bare `LIMIT ?` is bound.
  const small = Math.min(Math.floor(maxBytes / (limit + 1)), 2 ** 30)
  const candidates = await sql.query<Candidate>(
    `SELECT ${HEADING}, size, CASE WHEN size <= ? THEN payment END AS payment, CASE WHEN size <= ? THEN body END AS body
     FROM messages WHERE recipient = ? AND message_box = ? AND sequence > ? ${orderOrId} LIMIT ? + 1 OFFSET ?`,
    [small, small, recipient, messageBox, after, ...id, limit, offset],
  )

  let bytes = 0
  const chosen = candidates.filter(({ size }, place) => ((bytes += size) <= maxBytes || place === 0) && place < limit)
  const hasMore = candidates.length > chosen.length
  if (chosen.every(isWhole)) return { messages: chosen, hasMore }

  const messages = await largeBodies.run(() =>
    sql.query<ListedMessage>(
      `SELECT ${HEADING}, payment, body FROM messages
     WHERE recipient = ? AND message_box = ? AND sequence BETWEEN ? AND ? ORDER BY sequence`,
      [recipient, messageBox, chosen[0]?.sequence ?? 0, chosen.at(-1)?.sequence ?? 0],
    ),
  )
  // All of them may have been acknowledged between the two queries.
  return messages.length > 0 ? { messages, hasMore } : readPage(sql, recipient, query, maxBytes)
}

function isWhole(candidate: Candidate): candidate is Candidate & ListedMessage {
  return candidate.body !== null
}
