import { Module } from '@nestjs/common'
import { PageController } from './page.controller'
import { StaticFiles } from './static-files'

@Module({ controllers: [PageController], providers: [StaticFiles] })
export class PageModule {}
