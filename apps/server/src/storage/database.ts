import type { OnApplicationShutdown } from '@nestjs/common'
import type { Settings } from '../config/settings'
import type { Driver, Sql } from './driver'
import { SqliteDriver } from './sqlite/sqlite-driver'
import { WriteQueue, type GroupedWrite } from './write-queue'

interface Work {
  run: (transaction: Sql) => Promise<unknown>
  locks: string[]
  growth?: number
}

const ONE_BY_ONE: GroupedWrite<Work, unknown> = {
  describe: ({ locks, growth }) => ({ locks, rows: 1, bytes: 0, growth }),
  async apply(transaction, works) {
    const results: unknown[] = []
    for (const { run } of works) results.push(await run(transaction))
    return results
  },
}

/** The stores' way to the database. Every write passes through its one queue, and resolves when it is on disk. */
export class Database implements OnApplicationShutdown {
  readonly writes: WriteQueue

  private constructor(
    private readonly driver: Driver,
    /** Whether this process is the only one that can write. */
    readonly isExclusive: boolean,
  ) {
    this.writes = new WriteQueue(driver)
  }

  /** Connects, and brings the schema up to date. */
  static async open(settings: Settings): Promise<Database> {
    if (settings.DB_DRIVER === 'sqlite3') return new Database(await SqliteDriver.open(settings), true)
    const { PostgresDriver } = await import('./postgres/postgres-driver.js')
    return new Database(await PostgresDriver.open(settings), false)
  }

  async read<T>(work: (sql: Sql) => Promise<T>): Promise<T> {
    try {
      return await work(this.driver.reader)
    } catch (error) {
      throw this.driver.explain(error)
    }
  }

  /** `run` may share its transaction with other writes, and is run again if one of those fails. */
  write<T>(run: (transaction: Sql) => Promise<T>, locks: string[] = []): Promise<T> {
    return this.writes.add(ONE_BY_ONE, { run, locks }) as Promise<T>
  }

  /** A `write` that stores something new for a user, and so is refused when the disk is nearly full. */
  grow<T>(run: (transaction: Sql) => Promise<T>, locks: string[] = [], growth = 1024): Promise<T> {
    return this.writes.add(ONE_BY_ONE, { run, locks, growth }) as Promise<T>
  }

  async close(): Promise<void> {
    await this.writes.idle()
    await this.driver.close()
  }

  onApplicationShutdown(): Promise<void> {
    return this.close()
  }
}
