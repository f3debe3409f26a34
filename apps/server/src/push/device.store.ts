import { Injectable } from '@nestjs/common'
import { Settings } from '../config/settings'
import { Database } from '../storage/database'
import { DeviceEntity } from '../storage/entities/device.entity'
import type { Registration } from './device.requests'

@Injectable()
export class DeviceStore {
  constructor(
    private readonly settings: Settings,
    private readonly database: Database,
  ) {}

  /** Gives the device's id, which a second registration keeps. */
  register(identityKey: string, { fcmToken, deviceId, platform }: Registration): Promise<number> {
    return this.database.grow(
      async ({ manager }) => {
        const now = Date.now()
        const key = { identityKey, fcmToken }
        const state = { deviceId: deviceId ?? null, platform: platform ?? null, active: true, updatedAt: now }
        const known = await manager.findOneBy(DeviceEntity, key)
        if (known) {
          await manager.update(DeviceEntity, known.id, state)
          return known.id
        }

        // Tokens change and old ones are seldom unregistered, so a new device displaces the stalest.
        const surplus = (await manager.countBy(DeviceEntity, { identityKey })) + 1 - this.settings.MAX_DEVICES
        if (surplus > 0) {
          const order = { active: 'ASC', updatedAt: 'ASC', id: 'ASC' } as const
          const stalest = await manager.find(DeviceEntity, { where: { identityKey }, order, take: surplus })
          for (const { id } of stalest) await manager.delete(DeviceEntity, id)
        }
        await manager.insert(DeviceEntity, { ...key, ...state, createdAt: now, lastUsed: now })
        return (await manager.findOneByOrFail(DeviceEntity, key)).id
      },
      [identityKey],
    )
  }

  async unregister(identityKey: string, fcmToken: string): Promise<void> {
    await this.database.write(({ manager }) => manager.delete(DeviceEntity, { identityKey, fcmToken }), [identityKey])
  }

  /** The last to be registered comes first. */
  list(identityKey: string): Promise<DeviceEntity[]> {
    return this.database.read(({ manager }) =>
      manager.find(DeviceEntity, { where: { identityKey }, order: { updatedAt: 'DESC', id: 'DESC' } }),
    )
  }
}
