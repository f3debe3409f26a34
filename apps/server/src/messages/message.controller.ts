import { Body, Controller, HttpCode, Post } from '@nestjs/common'
import { Caller } from '../auth/decorators'
import { RateLimiter } from '../auth/rate-limiter'
import { ApiError } from '../common/errors'
import { giveWay } from '../common/give-way'
import { Log } from '../common/log'
import { validate } from '../common/validation'
import { Settings } from '../config/settings'
import type { HotRoute } from '../http/fast-lane'
import { MessageRequests, toParcel } from './message.requests'
import { MessageService } from './message.service'
import { MessageStore } from './message.store'
import type { ListedMessage } from './page'

@Controller()
export class MessageController {
  constructor(
    private readonly settings: Settings,
    private readonly requests: MessageRequests,
    private readonly messages: MessageService,
    private readonly store: MessageStore,
    private readonly rateLimiter: RateLimiter,
    private readonly log: Log,
  ) {}

  @Post('sendMessage')
  @HttpCode(200)
  async send(@Caller() sender: string, @Body() body: unknown): Promise<object> {
    const { message, payment } = validate(this.requests.send, body)
    const parcel = toParcel(sender, message)
    await giveWay(parcel.bodyBytes)
    const results = await this.messages.send(parcel, payment)
    return { status: 'success', message: 'Your message has been stored.', results }
  }

  @Post('sendMessages')
  @HttpCode(200)
  async sendBatch(@Caller() sender: string, @Body() body: unknown): Promise<object> {
    const { messages } = validate(this.requests.sendBatch, body)
    // The request itself has paid for the first.
    await this.rateLimiter.chargeIdentity(sender, messages.length - 1)
    return { status: 'success', results: await Promise.all(messages.map((one) => this.sendOneOfBatch(sender, one))) }
  }

  @Post('listMessages')
  @HttpCode(200)
  async list(@Caller() recipient: string, @Body() body: unknown): Promise<object> {
    const request = validate(this.requests.list, body)
    const limit = request.limit ?? this.settings.MAX_PAGE_MESSAGES
    const offset = request.offset ?? request.skip ?? 0
    const after = Number(request.after ?? 0)
    const query = { messageBox: request.messageBox, messageId: request.messageId ?? undefined, limit, offset, after }
    const { messages, hasMore } = await this.store.page(recipient, query)
    return {
      status: 'success',
      messages: messages.map(listedView),
      limit,
      offset,
      nextOffset: offset + messages.length,
      hasMore,
      cursor: String(messages.at(-1)?.sequence ?? after),
    }
  }

  @Post('acknowledgeMessage')
  @HttpCode(200)
  async acknowledge(@Caller() recipient: string, @Body() body: unknown): Promise<object> {
    const { messageIds } = validate(this.requests.acknowledge, body)
    return { status: 'success', acknowledgedIds: await this.messages.acknowledge(recipient, messageIds) }
  }

  hotRoutes(): Record<string, HotRoute> {
    return {
      '/sendMessage': this.send.bind(this),
      '/sendMessages': this.sendBatch.bind(this),
      '/listMessages': this.list.bind(this),
      '/acknowledgeMessage': this.acknowledge.bind(this),
    }
  }

  private async sendOneOfBatch(sender: string, message: unknown): Promise<object> {
    try {
      const parcel = this.requests.parcelFrom(sender, message)
      if (parcel.copies.length > 1)
        throw new ApiError('ERR_TOO_MANY_RECIPIENTS', 'A message in a batch has one recipient.')
      const [receipt] = await this.messages.send(parcel)
      return { status: 'success', ...receipt }
    } catch (thrown) {
      const error = ApiError.from(thrown)
      this.log.refusal(error, { route: '/sendMessages' })
      return { ...error.toBody(), httpStatus: error.httpStatus }
    }
  }
}

function listedView({ messageId, sender, body, payment, createdAt }: ListedMessage): object {
  const time = new Date(createdAt).toISOString()
  const envelope = payment === null ? `{"message":${body}}` : `{"message":${body},"payment":${payment}}`
  return { messageId, sender, body: envelope, createdAt: time, updatedAt: time, created_at: time, updated_at: time }
}
