import { existsSync } from 'node:fs'
import { SetupError } from '../common/errors'
import type { Settings } from '../config/settings'
import { refuseForeignDatabase } from './foreign'
import { SCHEMA } from './schema'
import { SqliteFile } from './sqlite/sqlite-file'
import { schemaVersion, type Reader } from './version'

export type SchemaState = 'absent' | Awaited<ReturnType<typeof schemaVersion>>

export const SCHEMA_FAULTS = {
  absent: 'DB_SOURCE holds no database yet. `messagebox serve` makes one.',
  older: 'The database is from an older release. `messagebox serve` brings it up to date.',
  newer: 'The database is from a newer release. Use that one.',
}

/** Counting a large database takes longer than a request may. */
const STATEMENT_MS = 600_000

/** Reads the database beside a running server: it takes no lock, and creates and migrates nothing. */
export function inspect<T>(settings: Settings, work: (reader: Reader) => Promise<T>): Promise<T> {
  return inspectAsFound(settings, (state, reader) => {
    if (state === 'current' && reader) return work(reader)
    throw new SetupError(SCHEMA_FAULTS[state === 'current' ? 'absent' : state])
  })
}

/** As `inspect`, whatever state the database is in. There is no reader for one that is absent. */
export async function inspectAsFound<T>(
  settings: Settings,
  work: (state: SchemaState, reader?: Reader) => Promise<T>,
): Promise<T> {
  const visit = async (reader: Reader, exists: boolean): Promise<T> =>
    exists ? work(await schemaVersion(reader), reader) : work('absent')
  if (settings.DB_DRIVER === 'postgres') return onPostgres(settings, visit)
  await refuseForeignDatabase(settings)
  if (!existsSync(settings.DB_SOURCE)) return work('absent')
  return SqliteFile.read(settings.DB_SOURCE, async (file) => visit(file, (await file.kind()) === 'ours'))
}

async function onPostgres<T>(settings: Settings, visit: (reader: Reader, exists: boolean) => Promise<T>): Promise<T> {
  const { openPool } = await import('./postgres/connect.js')
  const { toStatement } = await import('./postgres/statement.js')
  const fail = (cause: NodeJS.ErrnoException): never => {
    throw new SetupError(`The PostgreSQL database in DB_SOURCE cannot be read: ${cause.message || cause.code}`, {
      cause,
    })
  }
  const source = await openPool(settings.DB_SOURCE, 1, STATEMENT_MS, settings.DB_TIMEOUT_SECONDS * 1000).catch(fail)
  const reader: Reader = {
    query: <Row>(sql: string, parameters = []) =>
      source.query<Row[]>(toStatement(sql, parameters).text, parameters).catch(fail),
  }
  try {
    const found = await reader.query('SELECT 1 WHERE to_regclass(?) IS NOT NULL', [SCHEMA.migrationsTableName])
    return await visit(reader, found.length > 0)
  } finally {
    await source.destroy()
  }
}
