import { randomBytes, toHex } from 'bsv-messagebox/auth'
import { insertMessages } from '../../messages/append'
import type { NewMessage } from '../../messages/intake'
import type { Sql } from '../../storage/driver'
import type { Batches, Copier, Row } from './batches'

interface Place {
  position: number
  /** The fingerprint of the message that the recipient holds under this id. */
  holder: string | null
  last_sequence: number | null
}

export function messageCopier(batches: Batches, convert: (row: Row) => NewMessage): Copier<Row, NewMessage> {
  return {
    name: 'messages',
    convert,
    // With the time, since an id can come again once it has been acknowledged.
    identify: ({ fingerprint, messageId, createdAt }) => [fingerprint, messageId, createdAt],
    bytes: ({ size }) => size,
    lock: ({ recipient }) => recipient,
    async write(transaction, messages) {
      const ids = new Set(messages.map(({ messageId }) => messageId))
      const stored = await storeMessages(transaction, messages)
      if (stored.some(({ messageId }) => !ids.has(messageId))) batches.note('An id that was taken here was replaced.')
      return stored.length
    },
  }
}

/**
 * Stores messages behind those that their recipients hold, whatever the quotas say, and gives the ones it stored.
 * A message keeps its `sequence` where that is still ahead, and its id where that is free.
 */
async function storeMessages(transaction: Sql, messages: NewMessage[]): Promise<NewMessage[]> {
  const lastSequences = new Map<string, number>()
  const takenIds = new Set<string>()
  const stored: NewMessage[] = []
  for (const { position, holder, last_sequence: lastSequence } of await readPlaces(transaction, messages)) {
    const message = { ...(messages[position] as NewMessage) }
    // Its sender has sent it to this server as well.
    if (holder === message.fingerprint && (await holdsBody(transaction, message))) continue
    if (holder !== null || takenIds.has(message.recipient + message.messageId)) {
      Object.assign(message, { messageId: toHex(randomBytes(32)), renamed: true })
    }
    takenIds.add(message.recipient + message.messageId)

    message.sequence = Math.max((lastSequences.get(message.recipient) ?? lastSequence ?? 0) + 1, message.sequence)
    lastSequences.set(message.recipient, message.sequence)
    stored.push(message)
  }
  await insertMessages(transaction, stored)
  return stored
}

function readPlaces(transaction: Sql, messages: NewMessage[]): Promise<Place[]> {
  const probe = transaction.table(
    messages.map(({ recipient, messageId }, position) => [position, recipient, messageId]),
  )
  return transaction.query<Place>(
    `SELECT column1 AS position,
       (SELECT fingerprint FROM messages WHERE recipient = column2 AND message_id = column3) AS holder,
       (SELECT last_sequence FROM inbox_usage WHERE recipient = column2 AND sender = '') AS last_sequence
     FROM (${probe.text}) AS probe ORDER BY column1`,
    probe.parameters,
  )
}

async function holdsBody(transaction: Sql, { recipient, messageId, body }: NewMessage): Promise<boolean> {
  const query = 'SELECT 1 FROM messages WHERE recipient = ? AND message_id = ? AND body = ?'
  return (await transaction.query(query, [recipient, messageId, body])).length > 0
}
