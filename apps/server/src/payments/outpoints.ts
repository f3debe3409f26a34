import { ApiError } from '../common/errors'
import { placeholders, type Sql } from '../storage/driver'

/** A txid alone stands for a whole transaction that was used on the server that we imported from. */
export async function isAnyUsed(sql: Sql, outpoints: string[]): Promise<boolean> {
  const query = `SELECT 1 FROM used_outpoints WHERE outpoint IN ${placeholders([outpoints])} LIMIT 1`
  return (await sql.query(query, outpoints)).length > 0
}

/** Uses the outpoints up for good, or throws. Of two nodes that race, the key makes the second wait and then lose. */
export async function useUp(transaction: Sql, outpoints: string[]): Promise<void> {
  // In one order everywhere, so that two payments that overlap do not wait for each other.
  const rows = outpoints.toSorted().map((outpoint) => [outpoint])
  const fresh = await transaction.query(
    `INSERT INTO used_outpoints (outpoint) VALUES ${placeholders(rows)} ON CONFLICT DO NOTHING RETURNING 1`,
    rows.flat(),
  )
  if (fresh.length < outpoints.length) throw new ApiError('ERR_PAYMENT_REPLAYED')
}
