import { Module } from '@nestjs/common'
import { PermissionController } from './permission.controller'
import { PermissionRequests } from './permission.requests'
import { PermissionService } from './permission.service'
import { PermissionStore } from './permission.store'

@Module({
  controllers: [PermissionController],
  providers: [PermissionRequests, PermissionService, PermissionStore],
  exports: [PermissionService],
})
export class PermissionsModule {}
