import { Module } from '@nestjs/common'
import { RetentionService } from './retention.service'
import { RetentionStore } from './retention.store'

@Module({ providers: [RetentionService, RetentionStore] })
export class RetentionModule {}
