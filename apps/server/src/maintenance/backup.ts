import { existsSync, renameSync, statSync } from 'node:fs'
import { dirname, join, sep } from 'node:path'
import { SetupError } from '../common/errors'
import { keyFileOf } from '../config/server-key'
import type { Settings } from '../config/settings'
import { refuseForeignDatabase } from '../storage/foreign'
import { SqliteFile } from '../storage/sqlite/sqlite-file'
import type { Progress } from './progress'
import { isSameFile, sqliteFileOf, takeSnapshot, timeStamp, type Snapshot } from './snapshot'

export interface Backup extends Snapshot {
  file: string
  /** Where the server's key is, if not in the settings. It is no part of the backup. */
  keyFile?: string
}

/** Writes a copy with every message that was accepted before the call, whether or not the server is running. */
export async function backUp(
  settings: Settings,
  target: string,
  replace: boolean,
  progress: Progress,
): Promise<Backup> {
  const database = sqliteFileOf(settings, 'pg_dump')
  if (!existsSync(database))
    throw new SetupError(`DB_SOURCE ${database} does not exist, so there is nothing to back up.`)
  await refuseForeignDatabase(settings)

  const isFolder = existsSync(target) ? statSync(target).isDirectory() : target.endsWith('/') || target.endsWith(sep)
  const file = isFolder ? join(target, `messagebox-${timeStamp()}.db`) : target
  // Not made here: where a disk is not mounted, the backup would land on the wrong one.
  if (!existsSync(dirname(file))) throw new SetupError(`There is no folder ${dirname(file)}. Make it first.`)
  if (['', '-wal', '-shm', '.lock', '.key'].some((suffix) => isSameFile(file, database + suffix))) {
    throw new SetupError(`${file} is one of the server's own files. Name another.`)
  }
  if (existsSync(file) && !replace)
    throw new SetupError(`${file} exists. Name another file, or add --force to replace it.`)
  if (existsSync(`${file}-wal`)) throw new SetupError(`${file} is a database in use: it has a -wal file. Name another.`)

  const snapshot = await SqliteFile.read(database, (source) =>
    takeSnapshot(source, file, progress, (copy) => renameSync(copy, file)),
  )
  const usesKeyFile = !settings.SERVER_PRIVATE_KEY && existsSync(keyFileOf(database))
  return { file, ...snapshot, keyFile: usesKeyFile ? keyFileOf(database) : undefined }
}
