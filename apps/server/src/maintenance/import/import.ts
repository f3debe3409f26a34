import { existsSync } from 'node:fs'
import { SetupError } from '../../common/errors'
import { keyFileOf } from '../../config/server-key'
import type { Settings } from '../../config/settings'
import { Database } from '../../storage/database'
import { refuseForeignDatabase } from '../../storage/foreign'
import { SqliteFile } from '../../storage/sqlite/sqlite-file'
import type { Progress } from '../progress'
import { isSameFile } from '../snapshot'
import { whileStopped } from '../stopped'
import { Batches, type Tally } from './batches'
import { withImportedFees } from './fees'
import { importOldServer } from './from-old-server'
import { importOwnFile } from './from-own-file'
import { goServer } from './sqlite-source'

export interface ImportReport {
  tables: Record<string, Tally>
  /** What the server will charge, with `MESSAGEBOX_FEES` taken into account. */
  deliveryFees: Record<string, number>
  notes: string[]
}

/** Copies from a SQLite file, a MySQL URL or Knex's JSON. The source is opened first: a wrong one creates nothing. */
export async function importFrom(source: string, settings: Settings, progress: Progress): Promise<ImportReport> {
  await refuseForeignDatabase(settings)
  const into = (copy: (batches: Batches) => Promise<void>): Promise<ImportReport> =>
    intoDatabase(settings, progress, async (batches) => {
      if (!settings.SERVER_PRIVATE_KEY) batches.note(aboutTheKey(source))
      await copy(batches)
    })

  if (/^(mysql2?|mariadb):|^\{/i.test(source)) {
    const { readMysql } = await import('./mysql-source.js')
    return readMysql(source, (server) => into((batches) => importOldServer(server, batches, settings)))
  }
  // Not repeated, as a URL may hold a password.
  if (/^\w{2,}:(\/\/|.*@)/.test(source)) throw new SetupError('The source must be a SQLite file or a mysql:// URL.')
  if (settings.DB_DRIVER === 'sqlite3' && isSameFile(source, settings.DB_SOURCE)) {
    throw new SetupError(`${source} is DB_SOURCE itself. Set DB_SOURCE to the database that is to receive it.`)
  }
  const fromFile = async (file: SqliteFile): Promise<ImportReport> => {
    const kind = await file.kind()
    if (kind === 'ours') return into((batches) => importOwnFile(file, batches))
    if (kind === 'foreign') return into((batches) => importOldServer(goServer(file), batches, settings))
    throw new SetupError(`${source} is not the database of a MessageBox server: it lacks the tables.`)
  }
  return SqliteFile.read(source, fromFile, { traceless: true })
}

/** Clients pin the server's identity key, and no database holds its private key. */
function aboutTheKey(source: string): string {
  const where = existsSync(keyFileOf(source)) ? `, which is in ${keyFileOf(source)}` : ''
  return `Before you serve, set SERVER_PRIVATE_KEY to the old server's key${where}.`
}

async function intoDatabase(
  settings: Settings,
  progress: Progress,
  copy: (batches: Batches) => Promise<void>,
): Promise<ImportReport> {
  const database = await whileStopped(settings.DB_SOURCE, 'import', () => Database.open(settings))
  try {
    const batches = new Batches(database, progress)
    await copy(batches)
    const { MESSAGEBOX_FEES } = await withImportedFees(settings, database)
    return { tables: batches.tallies, deliveryFees: Object.fromEntries(MESSAGEBOX_FEES), notes: [...batches.notes] }
  } finally {
    await database.close()
  }
}
