import { Body, Controller, Get, HttpCode, Post, Query } from '@nestjs/common'
import { Caller } from '../auth/decorators'
import { validate } from '../common/validation'
import { statusOf } from './fees'
import { PermissionRequests } from './permission.requests'
import { PermissionService } from './permission.service'
import { PermissionStore } from './permission.store'
import { listedPermissionView, permissionView, quoteView } from './permission.views'

@Controller('permissions')
export class PermissionController {
  constructor(
    private readonly requests: PermissionRequests,
    private readonly permissions: PermissionService,
    private readonly store: PermissionStore,
  ) {}

  @Post('set')
  @HttpCode(200)
  async set(@Caller() recipient: string, @Body() body: unknown): Promise<object> {
    const { messageBox, sender, recipientFee } = validate(this.requests.setRule, body)
    await this.permissions.set({ recipient, messageBox, sender }, recipientFee)
    return { status: 'success', description: `The permission is now ${statusOf(recipientFee)}.` }
  }

  @Get('get')
  async get(@Caller() recipient: string, @Query() query: unknown): Promise<object> {
    const permission = await this.store.find({ recipient, ...validate(this.requests.getRule, query) })
    return { status: 'success', permission: permission && permissionView(permission) }
  }

  @Get('list')
  async list(@Caller() recipient: string, @Query() query: unknown): Promise<object> {
    const { message_box, messageBox = message_box, limit, offset, createdAtOrder } = validate(this.requests.list, query)
    const order = createdAtOrder === 'asc' ? 'ASC' : 'DESC'
    const [permissions, totalCount] = await this.store.list(recipient, { messageBox, limit, offset, order })
    return { status: 'success', permissions: permissions.map(listedPermissionView), totalCount }
  }

  @Get('quote')
  async quote(@Caller() sender: string, @Query() query: unknown): Promise<object> {
    const { recipient, messageBox } = validate(this.requests.quote, query)
    return { status: 'success', ...quoteView(await this.permissions.quote(sender, recipient, messageBox), messageBox) }
  }
}
