import { roomOf } from 'bsv-messagebox/auth'
import type { RateLimiter } from '../auth/rate-limiter'
import { ApiError } from '../common/errors'
import { validate } from '../common/validation'
import type { Settings } from '../config/settings'
import type { Listener } from '../messages/fanout'
import type { MessageRequests } from '../messages/message.requests'
import { echo, spells, splitRoomId } from './room-id'
import type { SignedSocket } from './signed-socket'

export interface RoomServices {
  settings: Settings
  requests: MessageRequests
  rateLimiter: RateLimiter
}

const MAX_LEFT_ROOMS = 1000

/** What a verified socket hears: every box of its own identity, except the rooms that it has left. */
export class Rooms {
  private readonly left = new Set<string>()

  constructor(
    readonly owner: string,
    private readonly socket: SignedSocket,
    private readonly services: RoomServices,
  ) {}

  readonly push: Listener = ({ messageBox, messageId, sender, body, payment, size }) => {
    if (this.left.has(messageBox)) return
    const room = roomOf(this.owner, messageBox)
    // A published listener would acknowledge a pushed message without collecting its payment.
    if (payment !== null || size > this.services.settings.MAX_SOCKET_MESSAGE_BYTES) {
      this.socket.emit(`messageWaiting-${room}`, { messageId })
    } else {
      this.socket.emit(`sendMessage-${room}`, { sender, messageId, body: JSON.parse(body) })
    }
  }

  greet(data: unknown): void {
    const claimed = (data as { identityKey?: unknown } | null | undefined)?.identityKey ?? this.owner
    if (spells(claimed, this.owner)) return this.socket.emit('authenticationSuccess', { status: 'success' })
    const reason = 'identityKey is not the key that signed this event.'
    this.socket.emit('authenticationFailed', { reason, code: 'ERR_AUTH_FAILED' })
  }

  join(roomId: unknown): Promise<void> {
    return this.change(roomId, 'joinedRoom', 'joinFailed', (messageBox) => this.left.delete(messageBox))
  }

  leave(roomId: unknown): Promise<void> {
    return this.change(roomId, 'leftRoom', 'leaveFailed', (messageBox) => {
      if (this.left.size >= MAX_LEFT_ROOMS) {
        throw new ApiError('ERR_INVALID_REQUEST', `A socket can leave at most ${MAX_LEFT_ROOMS} rooms.`)
      }
      this.left.add(messageBox)
    })
  }

  private async change(
    roomId: unknown,
    done: 'joinedRoom' | 'leftRoom',
    failed: 'joinFailed' | 'leaveFailed',
    apply: (messageBox: string) => void,
  ): Promise<void> {
    try {
      await this.services.rateLimiter.chargeIdentity(this.owner)
      const { key, messageBox } = splitRoomId(roomId)
      if (!spells(key, this.owner)) throw new ApiError('ERR_ROOM_FORBIDDEN')
      apply(validate(this.services.requests.box, messageBox))
      this.socket.emit(done, { roomId: roomId as string })
    } catch (thrown) {
      const { message: reason, code } = ApiError.from(thrown)
      this.socket.emit(failed, { roomId: echo(roomId), reason, code })
    }
  }
}
