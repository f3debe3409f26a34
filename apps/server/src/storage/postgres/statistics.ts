import type { Sql } from '../driver'

const CHECK_MS = 2000

const OUTGROWN = `
  SELECT relid::regclass::text AS name FROM pg_stat_user_tables JOIN pg_class ON pg_class.oid = relid
  WHERE schemaname = current_schema() AND pg_has_role(relowner, 'USAGE') AND n_live_tup > 4 * reltuples + 500`

/**
 * A plan made for an empty table reads all of it, and a queue that was empty can be large long before autovacuum
 * next looks. So a table that has outgrown its statistics is analyzed at once. Gives the function that stops this.
 */
export function keepStatisticsFresh(sql: Sql): () => void {
  let checking = false
  const timer = setInterval(() => {
    if (checking) return
    checking = true
    // An outage is reported by the requests that it fails.
    void analyzeOutgrown(sql)
      .catch(() => undefined)
      .then(() => (checking = false))
  }, CHECK_MS).unref()
  return () => clearInterval(timer)
}

async function analyzeOutgrown(sql: Sql): Promise<void> {
  // `regclass` quotes a name that needs it. A locked table is being analyzed by another node.
  for (const { name } of await sql.query<{ name: string }>(OUTGROWN)) await sql.query(`ANALYZE (SKIP_LOCKED) ${name}`)
}
