import { setTimeout as sleep } from 'node:timers/promises'
import type { Pool, PoolClient } from 'pg'
import type { DataSource, EntityManager } from 'typeorm'
import { ApiError, SetupError } from '../../common/errors'
import type { Settings } from '../../config/settings'
import { valuesTable, type Driver, type Parameter, type Sql } from '../driver'
import { migrate, openPool } from './connect'
import { explainFault, isDeadlock, isSilence, isStandby } from './faults'
import { toStatement } from './statement'
import { keepStatisticsFresh } from './statistics'

/** Every node takes its locks in one order, so none waits for another that waits for it. */
const TAKE_LOCKS = {
  name: 'messagebox_locks',
  text: `SELECT COUNT(pg_advisory_xact_lock(key))
         FROM (SELECT DISTINCT hashtextextended(name, 0) AS key FROM unnest($1::text[]) AS name ORDER BY key) AS sorted`,
}
const DEADLOCK_RETRIES = 2
/** After a timeout all is refused for this long, or each request in a queue would wait for a timeout of its own. */
const REFUSING_MS = 500
const CLOSING_MS = 2000

/** A pool reads, and one connection writes, so that no crowd of readers holds up a commit. */
export class PostgresDriver implements Driver {
  readonly reader: Sql
  private readonly stopAnalyzing: () => void
  private refusingUntil = 0

  private constructor(
    private readonly reading: DataSource,
    private readonly writing: DataSource,
  ) {
    this.reader = this.sqlOn((reading.driver as unknown as { master: Pool }).master, reading.manager)
    this.stopAnalyzing = keepStatisticsFresh(this.reader)
  }

  static async open({ DB_SOURCE: url, DB_POOL_SIZE, DB_TIMEOUT_SECONDS }: Settings): Promise<PostgresDriver> {
    const timeoutMs = DB_TIMEOUT_SECONDS * 1000
    let reading: DataSource | undefined
    try {
      await migrate(url, timeoutMs)
      reading = await openPool(url, DB_POOL_SIZE, timeoutMs)
      return new PostgresDriver(reading, await openPool(url, 1, timeoutMs))
    } catch (cause) {
      await reading?.destroy()
      if (cause instanceof SetupError) throw cause
      const { message, code } = cause as NodeJS.ErrnoException
      throw new SetupError(`The PostgreSQL database in DB_SOURCE cannot be opened: ${message || code}`, { cause })
    }
  }

  /** Rows that no named lock covers can still deadlock. PostgreSQL then rolls one side back, and it goes again. */
  async transaction<T>(locks: string[], work: (transaction: Sql) => Promise<T>): Promise<T> {
    for (let retries = 0; ; retries++) {
      try {
        return await this.attempt(locks, work)
      } catch (error) {
        if (!isDeadlock(error) || retries === DEADLOCK_RETRIES) throw error
      }
    }
  }

  explain(cause: unknown): unknown {
    if (isSilence(cause)) this.refusingUntil = performance.now() + REFUSING_MS
    return explainFault(cause)
  }

  /** A frozen database never answers the goodbye, and must not hold up a shutdown. */
  async close(): Promise<void> {
    this.stopAnalyzing()
    const closed = Promise.allSettled([this.reading.destroy(), this.writing.destroy()])
    await Promise.race([closed, sleep(CLOSING_MS, undefined, { ref: false })])
  }

  private async attempt<T>(locks: string[], work: (transaction: Sql) => Promise<T>): Promise<T> {
    this.checkNotRefusing()
    const runner = this.writing.createQueryRunner()
    const client = (await runner.connect()) as PoolClient
    // TypeORM would otherwise begin and commit a transaction of its own inside `save` and `remove`.
    Object.assign(runner, { isTransactionActive: true })
    try {
      await Promise.all([client.query('BEGIN'), locks.length > 0 && client.query(TAKE_LOCKS, [[...new Set(locks)]])])
      const result = await work(this.sqlOn(client, runner.manager))
      // Where `work` has swallowed an error, COMMIT rolls back and reports no fault.
      const { command } = await client.query('COMMIT')
      if (command !== 'COMMIT') throw new Error('PostgreSQL rolled the transaction back after a failed statement.')
      return result
    } catch (error) {
      if (isStandby(error)) await client.end()
      else await client.query('ROLLBACK').catch(() => void client.end())
      throw error
    } finally {
      await runner.release()
    }
  }

  private sqlOn(connection: Pool | PoolClient, manager: EntityManager): Sql {
    const query = async <Row>(sql: string, parameters: Parameter[] = []): Promise<Row[]> => {
      this.checkNotRefusing()
      return (await connection.query(toStatement(sql, parameters))).rows as Row[]
    }
    return { manager, query, table: valuesTable, skipLocked: 'FOR UPDATE SKIP LOCKED' }
  }

  private checkNotRefusing(): void {
    if (performance.now() < this.refusingUntil) {
      throw new ApiError('ERR_STORAGE_UNAVAILABLE', undefined, { retryAfter: 1 })
    }
  }
}
