import { Controller, Get } from '@nestjs/common'
import { Public } from '../../auth/decorators'
import { Settings } from '../../config/settings'

@Controller()
export class OpenApiController {
  private document?: Promise<object>

  constructor(private readonly settings: Settings) {}

  /** Made when it is first asked for, so that the start does not pay for it. */
  @Public()
  @Get('openapi.json')
  describe(): Promise<object> {
    return (this.document ??= import('./document.js').then(({ openApiDocument }) => openApiDocument(this.settings)))
  }
}
