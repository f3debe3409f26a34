import { flatten, placeholders, type Sql } from '../storage/driver'
import type { GroupedWrite } from '../storage/write-queue'
import { UsageChanges } from './usage'

/** How long a retry of an idempotent send still counts as a duplicate after its acknowledgement. */
const REMEMBERED_MS = 10 * 60_000

export interface Removal {
  recipient: string
  messageIds: string[]
}

interface Removed {
  recipient: string
  message_id: string
  sender: string
  size: number
  fingerprint: string
  idempotent: number
}

/** Deletes messages, and gives for each removal the ids that it found. */
export const REMOVE: GroupedWrite<Removal, string[]> = {
  describe: ({ recipient, messageIds }) => ({ locks: [recipient], rows: messageIds.length, bytes: 0 }),

  async apply(transaction, removals) {
    const keys = removals.flatMap(({ recipient, messageIds }) => messageIds.map((id) => [recipient, id]))
    const removed = await transaction.query<Removed>(
      `DELETE FROM messages
       WHERE (recipient, message_id) IN (SELECT column1, column2 FROM (VALUES ${placeholders(keys)}) AS wanted)
       RETURNING recipient, message_id, sender, size, fingerprint, idempotent`,
      flatten(keys),
    )

    const usage = new UsageChanges()
    for (const message of removed) usage.count(message, -1)
    await usage.write(transaction)
    await remember(transaction, removed)

    // Where two removals name one message, the first has it.
    const unclaimed = new Set(removed.map((message) => message.recipient + message.message_id))
    return removals.map(({ recipient, messageIds }) => messageIds.filter((id) => unclaimed.delete(recipient + id)))
  },
}

async function remember(transaction: Sql, removed: Removed[]): Promise<void> {
  const expiresAt = Date.now() + REMEMBERED_MS
  const rows = removed.filter(({ idempotent }) => idempotent).map(({ fingerprint }) => [fingerprint, expiresAt])
  if (rows.length === 0) return
  await transaction.query(
    `INSERT INTO acknowledged (fingerprint, expires_at) VALUES ${placeholders(rows)}
     ON CONFLICT (fingerprint) DO UPDATE SET expires_at = excluded.expires_at`,
    flatten(rows),
  )
}
