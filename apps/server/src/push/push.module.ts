import { Module } from '@nestjs/common'
import { DeviceController } from './device.controller'
import { DeviceStore } from './device.store'
import { PushService } from './push.service'
import { PushStore } from './push.store'

@Module({
  controllers: [DeviceController],
  providers: [DeviceStore, PushService, PushStore],
  exports: [PushService, PushStore],
})
export class PushModule {}
