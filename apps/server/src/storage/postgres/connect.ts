import pg from 'pg'
import { DataSource } from 'typeorm'
import { SetupError } from '../../common/errors'
import { SCHEMA } from '../schema'

/** No name hashes to a lock of two numbers, so this one is the migrations' alone. */
const MIGRATION_LOCK = '1836278136, 1'

const SESSION_SETTINGS = [
  // A stricter choice of the operator's, such as `remote_apply`, stays.
  `SELECT set_config('synchronous_commit', 'on', false) WHERE current_setting('synchronous_commit') = 'off'`,
  // Each statement has to see what the last holder of its locks committed.
  `SET default_transaction_isolation = 'read committed'`,
  // Boxes fill and empty faster than statistics follow, and a plan made for an empty table would scan a full one.
  'SET enable_seqscan = off',
  'SET enable_hashjoin = off',
  'SET enable_mergejoin = off',
  // Or a page could be sorted out of a whole inbox that the statistics take for small.
  'SET enable_sort = off',
  'SET jit = off',
]

/** Counters, times and satoshis all stay below 2⁵³. */
const types = new pg.TypeOverrides()
types.setTypeParser(pg.types.builtins.INT8, Number)
types.setTypeParser(pg.types.builtins.NUMERIC, Number)

/** A pool on which nothing waits for much longer than `timeoutMs`, whether the database is dead, frozen or locked. */
export function openPool(url: string, size: number, timeoutMs: number, connectMs = timeoutMs): Promise<DataSource> {
  const settings = [
    ...SESSION_SETTINGS,
    `SET statement_timeout = ${timeoutMs}`,
    // Frees the locks of a node that froze or was cut off, before those that wait for them give up.
    `SET idle_in_transaction_session_timeout = ${Math.ceil(0.8 * timeoutMs)}`,
  ]
  return connect(url, connectMs, {
    max: size,
    idleTimeoutMillis: 60_000,
    query_timeout: timeoutMs + 500,
    // Lets BEGIN and the locks share a round trip. Also, only in this mode does a timeout end its connection.
    pipeline: true,
    onConnect: (client: pg.ClientBase) => client.query(settings.join(';')),
  })
}

/** Of nodes that start together one migrates, while the others wait and then find nothing to do. */
export async function migrate(url: string, timeoutMs: number): Promise<void> {
  const source = await connect(url, timeoutMs, { max: 2 })
  try {
    const holder = source.createQueryRunner()
    const [{ server_encoding: encoding }] = (await holder.query('SHOW server_encoding')) as [Record<string, string>]
    if (encoding !== 'UTF8') {
      throw new SetupError(`The database in DB_SOURCE is encoded in ${encoding}. Create it with ENCODING 'UTF8'.`)
    }
    await holder.query(`SELECT pg_advisory_lock(${MIGRATION_LOCK})`)
    await source.runMigrations({ transaction: 'all' })
  } finally {
    await source.destroy()
  }
}

function connect(url: string, timeoutMs: number, extra: object): Promise<DataSource> {
  return new DataSource({
    type: 'postgres',
    url,
    driver: pg,
    applicationName: 'messagebox',
    connectTimeoutMS: timeoutMs,
    installExtensions: false,
    // The pool drops an idle connection that breaks, and the next query makes a new one.
    poolErrorHandler: () => undefined,
    // TypeORM would print a failed migration on standard output, among the JSON of the log.
    logger: 'debug',
    extra: { types, keepAlive: true, ...extra },
    ...SCHEMA,
  }).initialize()
}
