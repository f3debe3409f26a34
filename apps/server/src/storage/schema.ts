import type { DataSourceOptions } from 'typeorm'
import { PermissionEntity } from './entities/permission.entity'
import { Messages1790000000000 } from './migrations/1790000000000-messages'
import { ServerIdentity1790000600000 } from './migrations/1790000600000-server-identity'

/** A released migration is never edited: a change of schema is a new one at the end of this list. */
export const SCHEMA = {
  entities: [PermissionEntity],
  migrations: [Messages1790000000000, ServerIdentity1790000600000],
  migrationsTableName: 'messagebox_migrations',
} satisfies Partial<DataSourceOptions>
