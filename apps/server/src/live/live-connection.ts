import {
  decodeEvent,
  parseAuthMessage,
  type CertificateResponse,
  type GeneralMessage,
  type InitialRequest,
} from 'bsv-messagebox/auth'
import type { CertificatePolicy } from '../auth/certificate-policy'
import type { HandshakeService } from '../auth/handshake.service'
import { ApiError } from '../common/errors'
import { parseJson } from '../common/json'
import type { Log } from '../common/log'
import type { Settings } from '../config/settings'
import type { Fanout } from '../messages/fanout'
import { CertificateGate } from './certificate-gate'
import type { LiveSends } from './live-sends'
import { Rooms, type RoomServices } from './rooms'
import type { SignedSocket } from './signed-socket'

export interface LiveServices extends RoomServices {
  settings: Settings
  log: Log
  handshakes: HandshakeService
  certificates: CertificatePolicy
  fanout: Fanout
  sends: LiveSends
}

/** Each costs us a signature check, and no rate limit applies to a frame that proves no identity. */
const MAX_BAD_FRAMES = 50
const MAX_WAITING_FRAMES = 10_000

/** One socket's life: the handshake, the first signed frame, which proves its identity, and then events. */
export class LiveConnection {
  private rooms?: Rooms
  /** There while the socket's identity still owes certificates. */
  private gate?: CertificateGate
  private badFrames = 0
  private waitingFrames = 0
  private lastFrame = Promise.resolve()
  private readonly deadline: NodeJS.Timeout

  constructor(
    private readonly socket: SignedSocket,
    private readonly address: string,
    private readonly services: LiveServices,
  ) {
    this.deadline = setTimeout(() => socket.close(), services.settings.SOCKET_AUTH_SECONDS * 1000)
    socket.traffic.onRefused = (error) => this.refuse(error)
  }

  /** Frames are handled one after another, so that a sender's messages keep their order. */
  receive(frame: unknown): void {
    if (this.badFrames > MAX_BAD_FRAMES || this.waitingFrames > MAX_WAITING_FRAMES) return this.socket.close()
    this.waitingFrames++
    const bytes = this.socket.traffic.hold()
    this.lastFrame = this.lastFrame.then(async () => {
      await this.handle(frame).catch((thrown: unknown) => this.refuse(thrown))
      this.socket.traffic.handled(bytes)
      this.waitingFrames--
    })
  }

  end(): void {
    this.gate?.empty()
    this.socket.end()
    clearTimeout(this.deadline)
    if (this.rooms) this.services.fanout.unsubscribe(this.rooms.owner, this.rooms.push)
  }

  private async handle(frame: unknown): Promise<void> {
    const message = parseAuthMessage(frame)
    if (message.messageType === 'initialRequest') return this.shakeHands(message)
    if (message.messageType === 'general') return this.gate ? this.gate.hold(message) : this.dispatch(message)
    if (message.messageType === 'certificateResponse' && this.services.certificates.required) {
      return this.certify(message)
    }
    throw new ApiError('ERR_AUTH_MALFORMED', `The server does not expect a ${message.messageType}.`)
  }

  private async shakeHands(request: InitialRequest): Promise<void> {
    const isNewIdentity = request.identityKey !== this.socket.claimedIdentity
    if (this.rooms && isNewIdentity) throw new ApiError('ERR_AUTH_FAILED', 'This socket belongs to another identity.')
    const { session, response } = await this.services.handshakes.answer(request, this.address)
    const { certificates } = this.services
    if (certificates.required && isNewIdentity) {
      this.gate ??= new CertificateGate(certificates, (error) => this.refuse(error))
    }
    this.socket.begin(session, response)
  }

  private async certify(message: CertificateResponse): Promise<void> {
    const subject = await this.socket.openCertificates(message)
    const { gate } = this
    // A client shows them once for each of its handshakes.
    if (!gate) return
    await this.services.certificates.check(subject, message.certificates)
    this.gate = undefined
    for (const frame of gate.empty()) await this.dispatch(frame).catch((thrown: unknown) => this.refuse(thrown))
  }

  private async dispatch(message: GeneralMessage): Promise<void> {
    const { identityKey, payload } = await this.socket.open(message)
    const rooms = this.rooms ?? (await this.listenAs(identityKey))
    const { eventName, data } = decodeEvent(payload, (bytes) => parseJson(bytes, this.services.settings.MAX_JSON_DEPTH))

    if (eventName === 'sendMessage') return this.services.sends.send(this.socket, identityKey, data)
    if (eventName === 'authenticated') return rooms.greet(data)
    if (eventName === 'joinRoom') return rooms.join(data)
    if (eventName === 'leaveRoom') return rooms.leave(data)
    throw new ApiError('ERR_INVALID_REQUEST', 'eventName must be authenticated, joinRoom, leaveRoom or sendMessage.')
  }

  private async listenAs(identityKey: string): Promise<Rooms> {
    const rooms = new Rooms(identityKey, this.socket, this.services)
    await this.services.fanout.subscribe(identityKey, rooms.push)
    this.rooms = rooms
    clearTimeout(this.deadline)
    // The socket may have gone while we were subscribing.
    if (!this.socket.isOpen) this.end()
    return rooms
  }

  private refuse(thrown: unknown): void {
    const error = ApiError.from(thrown)
    if (++this.badFrames > MAX_BAD_FRAMES) return this.socket.close()
    this.services.log.refusal(error, { route: 'socket' })
    this.socket.emit(this.rooms ? 'messageFailed' : 'authenticationFailed', { reason: error.message, code: error.code })
  }
}
