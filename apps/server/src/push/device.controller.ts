import { Body, Controller, Get, HttpCode, Post } from '@nestjs/common'
import { Caller } from '../auth/decorators'
import { validate } from '../common/validation'
import type { DeviceEntity } from '../storage/entities/device.entity'
import { DEVICE_REQUESTS } from './device.requests'
import { DeviceStore } from './device.store'

@Controller()
export class DeviceController {
  constructor(private readonly store: DeviceStore) {}

  @Post('registerDevice')
  @HttpCode(200)
  async register(@Caller() identityKey: string, @Body() body: unknown): Promise<object> {
    const deviceId = await this.store.register(identityKey, validate(DEVICE_REQUESTS.register, body))
    return { status: 'success', message: 'The device is registered.', deviceId }
  }

  @Post('unregisterDevice')
  @HttpCode(200)
  async unregister(@Caller() identityKey: string, @Body() body: unknown): Promise<object> {
    await this.store.unregister(identityKey, validate(DEVICE_REQUESTS.unregister, body).fcmToken)
    return { status: 'success', message: 'The device is no longer registered.' }
  }

  @Get('devices')
  async list(@Caller() identityKey: string): Promise<object> {
    return { status: 'success', devices: (await this.store.list(identityKey)).map(deviceView) }
  }
}

function deviceView({
  id,
  deviceId,
  platform,
  fcmToken,
  active,
  createdAt,
  updatedAt,
  lastUsed,
}: DeviceEntity): object {
  const time = (milliseconds: number): string => new Date(milliseconds).toISOString()
  return {
    id,
    deviceId,
    platform,
    fcmToken: `...${fcmToken.slice(-10)}`,
    active,
    createdAt: time(createdAt),
    updatedAt: time(updatedAt),
    lastUsed: time(lastUsed ?? updatedAt),
  }
}
