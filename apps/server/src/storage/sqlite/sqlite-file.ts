import { closeSync, existsSync, openSync, readSync, realpathSync, statSync } from 'node:fs'
import { pathToFileURL } from 'node:url'
import sqlite3 from 'sqlite3'
import { SetupError } from '../../common/errors'
import type { Parameter } from '../driver'
import { SCHEMA } from '../schema'

/** `foreign` is another MessageBox server's; `unknown` is some other program's. */
type FileKind = 'ours' | 'foreign' | 'empty' | 'unknown'

/** The byte of the header that is 2 in a database with a write-ahead log. */
const WRITE_VERSION = 18

/** A SQLite file, opened so that it cannot be changed. It takes no part in the server's lock. */
export class SqliteFile {
  private constructor(private readonly handle: sqlite3.Database) {}

  /**
   * Opens `path` for the length of `work`. Even a reader makes `-wal` and `-shm` files beside a database in WAL mode
   * that nobody has open. `traceless` avoids that, at the price of not noticing a server that starts meanwhile.
   */
  static async read<T>(path: string, work: (file: SqliteFile) => Promise<T>, { traceless = false } = {}): Promise<T> {
    if (!statSync(path, { throwIfNoEntry: false })?.isFile()) throw new SetupError(`There is no file ${path}.`)
    let file: SqliteFile | undefined
    try {
      file = await SqliteFile.open(`${pathToFileURL(path).href}${traceless && isIdleWal(path) ? '?immutable=1' : ''}`)
      return await work(file)
    } catch (cause) {
      const { code = '', message } = cause as NodeJS.ErrnoException
      if (code === 'SQLITE_NOTADB') throw new SetupError(`${path} is not a SQLite database.`, { cause })
      throw /^SQLITE_|^EACCES$/.test(code) ? new SetupError(`${path} cannot be used: ${message}`, { cause }) : cause
    } finally {
      await new Promise((resolve) => (file ? file.handle.close(resolve) : resolve(null)))
    }
  }

  private static open(uri: string): Promise<SqliteFile> {
    return new Promise((resolve, reject) => {
      const handle = new sqlite3.Database(uri, sqlite3.OPEN_READONLY | sqlite3.OPEN_URI, (error) => {
        if (error) return reject(error)
        handle.configure('busyTimeout', 5000)
        resolve(new SqliteFile(handle))
      })
    })
  }

  query<Row>(sql: string, parameters: Parameter[] = []): Promise<Row[]> {
    return new Promise((resolve, reject) => {
      this.handle.all<Row>(sql, parameters, (error, rows) => (error ? reject(error) : resolve(rows)))
    })
  }

  /** In the order that they were made. */
  async tables(): Promise<string[]> {
    const rows = await this.query<{ name: string }>(
      `SELECT name FROM sqlite_master WHERE type = 'table' AND name NOT GLOB 'sqlite_*' ORDER BY rowid`,
    )
    return rows.map(({ name }) => name)
  }

  async kind(): Promise<FileKind> {
    const tables = await this.tables()
    if (tables.includes(SCHEMA.migrationsTableName)) return 'ours'
    if (tables.includes('messageBox') && tables.includes('messages')) return 'foreign'
    return tables.length === 0 ? 'empty' : 'unknown'
  }

  async count(table: string): Promise<number> {
    const [row] = await this.query<{ count: number }>(`SELECT COUNT(*) AS count FROM ${table}`)
    return row?.count ?? 0
  }

  /** The first damage that SQLite finds, if any. It reads the whole file. */
  async damage(): Promise<string | undefined> {
    const [row] = await this.query<{ integrity_check: string }>('PRAGMA integrity_check(1)')
    return row?.integrity_check === 'ok' ? undefined : row?.integrity_check.replaceAll('\n', ' ')
  }
}

function isIdleWal(path: string): boolean {
  if (existsSync(`${realpathSync(path)}-wal`)) return false
  const [descriptor, byte] = [openSync(path, 'r'), Buffer.alloc(1)]
  try {
    readSync(descriptor, byte, 0, 1, WRITE_VERSION)
    return byte[0] === 2
  } finally {
    closeSync(descriptor)
  }
}
