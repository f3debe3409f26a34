import { Injectable } from '@nestjs/common'
import { RateLimiter } from '../auth/rate-limiter'
import { ApiError } from '../common/errors'
import { Log } from '../common/log'
import { Settings } from '../config/settings'
import type { Parcel, Receipt } from '../messages/message'
import { MessageRequests } from '../messages/message.requests'
import { MessageService } from '../messages/message.service'
import { echo, spells, splitRoomId } from './room-id'
import type { SignedSocket } from './signed-socket'

type Fields = Partial<Record<string, unknown>>

/** The `sendMessage` event. Every send is answered in its room, since the published client waits for nothing else. */
@Injectable()
export class LiveSends {
  /** The newest send that has no outcome yet, for each sender and room. */
  private readonly newest = new Map<string, Promise<unknown>>()
  private readonly unanswered = new Set<Promise<void>>()
  private closing = false

  constructor(
    private readonly settings: Settings,
    private readonly requests: MessageRequests,
    private readonly messages: MessageService,
    private readonly rateLimiter: RateLimiter,
    private readonly log: Log,
  ) {}

  /** Resolves when the send has its place in line. The answer follows its commit. */
  async send(socket: SignedSocket, sender: string, data: unknown): Promise<void> {
    const event = fieldsOf(data)
    const roomId = echo(event.roomId)
    if (roomId === undefined) throw new ApiError('ERR_INVALID_ROOM', 'A send must name its roomId.')
    const refuse = (thrown: unknown): void => {
      const error = ApiError.from(thrown)
      this.log.refusal(error, { route: 'socket' })
      socket.emit(`sendMessageAck-${roomId}`, { ...error.toBody(), messageId: echo(fieldsOf(event.message).messageId) })
    }

    try {
      await this.rateLimiter.chargeIdentity(sender)
      if (this.closing) throw new ApiError('ERR_SERVER_BUSY', 'The server is shutting down.', { retryAfter: 1 })
      const outcome = this.messages.send(this.parcelFrom(sender, roomId, event.message), event.payment)
      const answered = this.afterRefusals(sender + roomId, outcome)
        .then(
          ({ messageId, duplicate }) =>
            socket.emit(`sendMessageAck-${roomId}`, { status: 'success', messageId, duplicate }),
          refuse,
        )
        .finally(() => this.unanswered.delete(answered))
      this.unanswered.add(answered)
    } catch (thrown) {
      refuse(thrown)
    }
  }

  /** Refuses further sends, and resolves when those under way have been answered. */
  async drain(): Promise<void> {
    this.closing = true
    await Promise.all(this.unanswered)
  }

  /**
   * The published client takes a room's first answer for all its pending sends. A success therefore waits for the
   * sends behind it, so that it never hides a refusal.
   */
  private async afterRefusals(line: string, outcome: Promise<Receipt[]>): Promise<Receipt> {
    this.newest.set(line, outcome)
    const [receipt] = await outcome.finally(() => this.newest.get(line) === outcome && this.newest.delete(line))
    // Every success takes this turn of the event loop, which keeps the answers in order.
    await this.newest.get(line)?.catch(() => undefined)
    await new Promise(setImmediate)
    return receipt as Receipt
  }

  private parcelFrom(sender: string, roomId: string, message: unknown): Parcel {
    if (typeof message !== 'object' || message === null) throw new ApiError('ERR_MESSAGE_REQUIRED')
    const { key, messageBox } = splitRoomId(roomId)
    const { recipient = key, messageId, body, idempotent } = message as Fields
    const parcel = this.requests.parcelFrom(sender, { recipient, messageBox, messageId, body, idempotent })

    if (!parcel.copies.every((copy) => spells(key, copy.recipient)) || parcel.copies.length > 1) {
      throw new ApiError('ERR_INVALID_RECIPIENT_KEY', 'recipient must be the identity key in roomId.')
    }
    const limit = this.settings.MAX_SOCKET_MESSAGE_BYTES
    if (parcel.bodyBytes > limit) {
      throw new ApiError(
        'ERR_MESSAGE_BODY_TOO_LARGE',
        `A socket takes bodies of up to ${limit} bytes. Send this one over HTTP.`,
      )
    }
    return parcel
  }
}

function fieldsOf(value: unknown): Fields {
  return typeof value === 'object' && value !== null ? value : {}
}
