import type { DataSourceOptions } from 'typeorm'
import { DeviceEntity } from './entities/device.entity'
import { PermissionEntity } from './entities/permission.entity'
import { Messages1790000000000 } from './migrations/1790000000000-messages'
import { RunningTotals1790000100000 } from './migrations/1790000100000-running-totals'
import { Imports1790000500000 } from './migrations/1790000500000-imports'
import { ServerIdentity1790000600000 } from './migrations/1790000600000-server-identity'
import { Payments1790000700000 } from './migrations/1790000700000-payments'
import { Devices1790000800000 } from './migrations/1790000800000-devices'
import { Leases1790001000000 } from './migrations/1790001000000-leases'

/** A released migration is never edited: a change of schema is a new one at the end of this list. */
export const SCHEMA = {
  entities: [DeviceEntity, PermissionEntity],
  migrations: [
    Messages1790000000000,
    RunningTotals1790000100000,
    Imports1790000500000,
    ServerIdentity1790000600000,
    Payments1790000700000,
    Devices1790000800000,
    Leases1790001000000,
  ],
  migrationsTableName: 'messagebox_migrations',
} satisfies Partial<DataSourceOptions>
