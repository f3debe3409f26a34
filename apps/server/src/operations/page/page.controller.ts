import { Controller, Get, Param, Res } from '@nestjs/common'
import type { FastifyReply } from 'fastify'
import { Public } from '../../auth/decorators'
import { ApiError } from '../../common/errors'
import { StaticFiles } from './static-files'

const ASSETS = new Set([
  'client.mjs',
  'docs.js',
  'icon.svg',
  'inbox.css',
  'page.css',
  'page.js',
  'swagger-ui-bundle.js',
  'swagger-ui.css',
])

@Controller()
export class PageController {
  constructor(private readonly files: StaticFiles) {}

  @Public()
  @Get()
  page(@Res() reply: FastifyReply): Promise<void> {
    return this.files.serve('index.html', reply)
  }

  @Public()
  @Get('docs')
  viewer(@Res() reply: FastifyReply): Promise<void> {
    return this.files.serve('docs.html', reply)
  }

  @Public()
  @Get('assets/:name')
  asset(@Param('name') name: string, @Res() reply: FastifyReply): Promise<void> {
    if (!ASSETS.has(name)) throw new ApiError('ERR_NOT_FOUND')
    return this.files.serve(name, reply)
  }
}
