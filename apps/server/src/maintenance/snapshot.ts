import { closeSync, existsSync, fsyncSync, openSync, rmSync, statSync, writeFileSync } from 'node:fs'
import { dirname, resolve } from 'node:path'
import { SetupError } from '../common/errors'
import type { Settings } from '../config/settings'
import { SqliteFile } from '../storage/sqlite/sqlite-file'
import type { Progress } from './progress'

export interface Snapshot {
  messages: number
  bytes: number
}

const MIB = 2 ** 20

export function sqliteFileOf({ DB_DRIVER, DB_SOURCE }: Settings, instead: string): string {
  if (DB_DRIVER === 'sqlite3') return DB_SOURCE
  throw new SetupError(`This command is for SQLite. With DB_DRIVER=${DB_DRIVER}, use ${instead}.`)
}

export function isSameFile(one: string, other: string): boolean {
  const [a, b] = [one, other].map((path) => statSync(path, { throwIfNoEntry: false }))
  return resolve(one) === resolve(other) || (a !== undefined && a.ino === b?.ino && a.dev === b.dev)
}

/**
 * Copies what is committed in `source` at this moment, while others may go on writing. The copy is made beside
 * `destination`, read back and flushed; only then does `place` move it, so that a name never stands for half a copy.
 */
export async function takeSnapshot(
  source: SqliteFile,
  destination: string,
  progress: Progress,
  place: (copy: string) => void,
): Promise<Snapshot> {
  const copy = resolve(`${destination}.${process.pid}.partial`)
  try {
    writeFileSync(copy, '', { mode: 0o600 })
    await copyInto(source, copy, progress)
    const messages = await SqliteFile.read(copy, (file) => file.count('messages'))
    const { size: bytes } = statSync(copy)
    flush(copy, 'r+')
    place(copy)
    // Windows cannot open a folder.
    if (process.platform !== 'win32') flush(dirname(copy), 'r')
    return { messages, bytes }
  } catch (cause) {
    throw new SetupError(`${destination} was not written: ${(cause as Error).message}`, { cause })
  } finally {
    if (existsSync(copy)) rmSync(copy)
  }
}

async function copyInto(source: SqliteFile, copy: string, progress: Progress): Promise<void> {
  const [size] = await source.query<{ bytes: number }>(
    'SELECT (page_count - freelist_count) * page_size AS bytes FROM pragma_page_count, pragma_freelist_count, pragma_page_size',
  )
  const total = Math.ceil((size?.bytes ?? 0) / MIB)
  const watching = setInterval(() => progress('Copying MiB', Math.floor(statSync(copy).size / MIB), total), 100)
  // One read transaction. SQLite's backup interface would start again at each of the server's commits.
  await source.query('VACUUM INTO ?', [copy]).finally(() => clearInterval(watching))
}

function flush(path: string, mode: string): void {
  const descriptor = openSync(path, mode)
  try {
    fsyncSync(descriptor)
  } finally {
    closeSync(descriptor)
  }
}

/** The present time, fit for a file name. */
export function timeStamp(): string {
  return new Date().toISOString().replace(/[-:.]/g, '')
}
