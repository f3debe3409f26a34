import type { GroupedWrite } from '../storage/write-queue'

/** How long a retry of an idempotent send still counts as a duplicate after its acknowledgement. */
export const REMEMBERED_MS = 10 * 60_000

interface Removal {
  recipient: string
  messageIds: string[]
}

/** Deletes messages, and gives for each removal the ids that it found. */
export const REMOVE: GroupedWrite<Removal, string[]> = {
  describe: ({ recipient, messageIds }) => ({ locks: [recipient], rows: messageIds.length, bytes: 0 }),

  writesOnce: () => true,

  async apply(transaction, removals) {
    const wanted = transaction.table(
      removals.flatMap(({ recipient, messageIds }) => messageIds.map((id) => [recipient, id])),
    )
    const removed = await transaction.query<{ key: string }>(
      `DELETE FROM messages WHERE (recipient, message_id) IN (SELECT column1, column2 FROM (${wanted.text}) AS wanted)
       RETURNING recipient || message_id AS key`,
      wanted.parameters,
    )
    // Where two removals name one message, the first has it.
    const unclaimed = new Set(removed.map(({ key }) => key))
    return removals.map(({ recipient, messageIds }) => messageIds.filter((id) => unclaimed.delete(recipient + id)))
  },
}
