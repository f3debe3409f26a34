import { chownSync, existsSync, mkdirSync, realpathSync, renameSync, statSync } from 'node:fs'
import { dirname } from 'node:path'
import { SetupError } from '../common/errors'
import { keyFileOf } from '../config/server-key'
import type { Settings } from '../config/settings'
import { refuseForeignDatabase } from '../storage/foreign'
import { lockDatabase } from '../storage/sqlite/sqlite-driver'
import { SqliteFile } from '../storage/sqlite/sqlite-file'
import { schemaVersion } from '../storage/version'
import type { Progress } from './progress'
import { isSameFile, sqliteFileOf, takeSnapshot, timeStamp, type Snapshot } from './snapshot'
import { whileStopped } from './stopped'

export interface Restoration extends Snapshot {
  database: string
  /** Where the database that was replaced now is. */
  previous?: string
  /** Whether the server has no key here, and would make a new one. */
  keyMissing: boolean
}

/** Puts a backup in the place of the database, which is kept under another name. The server must be stopped. */
export async function restore(settings: Settings, backup: string, progress: Progress): Promise<Restoration> {
  const named = sqliteFileOf(settings, 'pg_restore')
  if (isSameFile(backup, named)) throw new SetupError(`${backup} is the database itself. Name a backup.`)
  // A database that cannot be read is what a restore is for.
  await refuseForeignDatabase(settings).catch((error: Error) => (error.cause ? undefined : Promise.reject(error)))
  const database = existsSync(named) ? realpathSync(named) : named

  const replace = async (source: SqliteFile): Promise<Snapshot & { previous?: string }> => {
    await checkBackup(source, backup)
    const lock = await whileStopped(named, 'restore', () => {
      mkdirSync(dirname(database), { recursive: true })
      return lockDatabase(database)
    })
    const aside = `${database}.before-restore-${timeStamp()}`
    try {
      const snapshot = await takeSnapshot(source, database, progress, (copy) => swap(copy, database, aside))
      return { ...snapshot, previous: existsSync(aside) ? aside : undefined }
    } finally {
      await lock.close()
    }
  }
  const keyMissing = !settings.SERVER_PRIVATE_KEY && !existsSync(keyFileOf(named))
  return { database: named, ...(await SqliteFile.read(backup, replace, { traceless: true })), keyMissing }
}

async function checkBackup(source: SqliteFile, path: string): Promise<void> {
  const kind = await source.kind()
  if (kind === 'foreign')
    throw new SetupError(`${path} is another server's database. Use \`messagebox import\` for it.`)
  if (kind !== 'ours') throw new SetupError(`${path} is not a backup of this server.`)
  if ((await schemaVersion(source)) === 'newer') throw new SetupError(`${path} is from a newer release. Use that one.`)
  const damage = await source.damage()
  if (damage !== undefined) throw new SetupError(`${path} is damaged, and nothing was changed: ${damage}`)
}

function swap(copy: string, database: string, aside: string): void {
  if (process.getuid?.() === 0) {
    // The server's own user could not open a file of root's.
    const { uid, gid } = statSync(existsSync(database) ? database : dirname(database))
    for (const path of [copy, `${database}.lock`]) chownSync(path, uid, gid)
  }
  // A killed server's log has to leave with its database, or SQLite would replay it onto the backup.
  for (const suffix of ['-wal', '-shm', '-journal', '']) {
    if (existsSync(database + suffix)) renameSync(database + suffix, aside + suffix)
  }
  renameSync(copy, database)
}
