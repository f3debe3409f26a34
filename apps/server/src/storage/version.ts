import type { Sql } from './driver'
import { SCHEMA } from './schema'

export type Reader = Pick<Sql, 'query'>

/** How a database of ours stands to this release. */
export async function schemaVersion(reader: Reader): Promise<'current' | 'older' | 'newer'> {
  const applied = await reader.query<{ name: string }>(`SELECT name FROM ${SCHEMA.migrationsTableName}`)
  const known = SCHEMA.migrations.map(({ name }) => name)
  if (applied.some(({ name }) => !known.includes(name))) return 'newer'
  return applied.length < known.length ? 'older' : 'current'
}
