import { existsSync, realpathSync } from 'node:fs'
import { ApiError, SetupError } from '../../common/errors'
import type { Settings } from '../../config/settings'
import type { Driver, Sql } from '../driver'
import { DiskRoom } from './disk-room'
import { SqliteConnection } from './sqlite-connection'

const WRITER_PRAGMAS = [
  'busy_timeout = 5000',
  'journal_mode = WAL',
  // An fsync at every commit; on macOS, the kind that reaches the disk.
  'synchronous = FULL',
  'fullfsync = ON',
  'temp_store = MEMORY',
  'cache_size = -16000',
  // A longer log lets a page that many commits touch be copied back once.
  'wal_autocheckpoint = 4000',
  'journal_size_limit = 33554432',
]
const READER_PRAGMAS = ['busy_timeout = 5000', 'query_only = ON']
/** The system frees this lock when its process dies, so a restart after a kill finds nothing stale. */
const LOCK_PRAGMAS = ['busy_timeout = 1000', 'journal_mode = MEMORY', 'locking_mode = EXCLUSIVE', 'user_version = 1']

/** One connection writes and another reads, so that no read sees a row that may yet be rolled back. */
export class SqliteDriver implements Driver {
  private constructor(
    private readonly lock: SqliteConnection,
    private readonly writer: SqliteConnection,
    readonly reader: SqliteConnection,
    private readonly room: DiskRoom,
  ) {}

  static async open({ DB_SOURCE: file, DISK_RESERVE_BYTES }: Settings): Promise<SqliteDriver> {
    if (file === ':memory:') throw new SetupError('DB_SOURCE must be a file: an accepted message has to be on disk.')
    const opened: SqliteConnection[] = []
    const connect = async (path: string, pragmas: string[]): Promise<SqliteConnection> => {
      const connection = await SqliteConnection.open(path, pragmas)
      opened.unshift(connection)
      return connection
    }

    try {
      const lock = await lockDatabase(file)
      opened.push(lock)
      const writer = await connect(file, WRITER_PRAGMAS)
      await writer.source.runMigrations({ transaction: 'all' })
      const room = new DiskRoom(realpathSync(file), writer, DISK_RESERVE_BYTES)
      return new SqliteDriver(lock, writer, await connect(file, READER_PRAGMAS), room)
    } catch (cause) {
      for (const connection of opened) await connection.close()
      throw cause instanceof SetupError ? cause : whyNotOpened(file, cause)
    }
  }

  /** There is one writer, so there is nothing to lock. */
  async transaction<T>(_locks: string[], work: (transaction: Sql) => Promise<T>, writesOnce: boolean): Promise<T> {
    // A lone statement commits by itself, which saves two trips to SQLite's thread and a journal of the statement.
    if (writesOnce) return work(this.writer)
    try {
      await this.writer.query('BEGIN IMMEDIATE')
      const result = await work(this.writer)
      await this.writer.query('COMMIT')
      return result
    } catch (error) {
      // After a fault of the disk SQLite has rolled back by itself, and this fails harmlessly.
      await this.writer.query('ROLLBACK').catch(() => undefined)
      throw error
    }
  }

  takeRoom(rows: number, growth: number): Promise<boolean> {
    return this.room.take(rows, growth)
  }

  explain(cause: unknown): unknown {
    const code = codeOf(cause)
    if (code === 'SQLITE_FULL') return new ApiError('ERR_STORAGE_FULL', undefined, { cause, retryAfter: 30 })
    const unavailable = /^SQLITE_(IOERR|BUSY|READONLY|CANTOPEN|CORRUPT|NOTADB|NOMEM|MISUSE)/.test(code)
    return unavailable ? new ApiError('ERR_STORAGE_UNAVAILABLE', undefined, { cause, retryAfter: 1 }) : cause
  }

  async close(): Promise<void> {
    for (const connection of [this.reader, this.writer, this.lock]) await connection.close()
  }
}

/** Keeps every other server off the file until the connection is closed. */
export function lockDatabase(file: string): Promise<SqliteConnection> {
  return SqliteConnection.open(`${existsSync(file) ? realpathSync(file) : file}.lock`, LOCK_PRAGMAS)
}

function codeOf(error: unknown): string {
  return String((error as { code?: string } | undefined)?.code)
}

function whyNotOpened(file: string, cause: unknown): SetupError {
  if (codeOf(cause) !== 'SQLITE_BUSY') {
    return new SetupError(`DB_SOURCE ${file} cannot be opened: ${(cause as Error).message}`, { cause })
  }
  return new SetupError(
    `Another process is already using ${file}. Stop it, or set another DB_SOURCE. To run several servers on one ` +
      'database, make them a cluster with DB_DRIVER=postgres and REDIS_URL: see docs/cluster.md.',
    { cause },
  )
}
