import { Module } from '@nestjs/common'
import { DeviceController } from './device.controller'
import { DeviceStore } from './device.store'

@Module({ controllers: [DeviceController], providers: [DeviceStore] })
export class PushModule {}
