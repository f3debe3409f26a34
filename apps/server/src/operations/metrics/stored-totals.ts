import type { Usage } from '../../messages/quotas'
import type { Sql } from '../../storage/driver'
import { ALL_SENDERS } from '../../storage/entities/permission.entity'

const RECIPIENTS_A_QUERY = 2000

/** Adds up the recipients' running totals, in slices, so that other reads on the connection get their turn. */
export async function readStoredTotals(sql: Sql): Promise<Usage> {
  const totals = { messages: 0, bytes: 0 }
  for (let after = ''; ;) {
    const [slice] = await sql.query<Usage & { last: string | null }>(
      `SELECT MAX(recipient) AS "last", SUM(messages) AS messages, SUM(bytes) AS bytes FROM (
         SELECT recipient, messages, bytes FROM inbox_usage WHERE recipient > ? AND sender = ? ORDER BY recipient LIMIT ?
       ) AS slice`,
      [after, ALL_SENDERS, RECIPIENTS_A_QUERY],
    )
    if (slice?.last == null) return totals
    // PostgreSQL gives a sum as text.
    totals.messages += Number(slice.messages)
    totals.bytes += Number(slice.bytes)
    after = slice.last
  }
}
