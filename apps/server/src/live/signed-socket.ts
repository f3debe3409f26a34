import {
  AUTH_EVENT,
  encodeEvent,
  toNumbers,
  UsedNonces,
  verifyCertificateMessage,
  type CertificateResponse,
  type GeneralMessage,
  type InitialResponse,
  type ServerEvents,
  type Session,
} from 'bsv-messagebox/auth'
import type { Socket } from 'socket.io'
import { ApiError } from '../common/errors'
import { Gate } from '../common/gate'
import { PIECE_BYTES, SMALL_BYTES } from '../common/memory-budget'
import type { Settings } from '../config/settings'
import type { Traffic } from './traffic'

/** A byte travels as up to three digits and a comma. */
export const FRAME_BYTES_PER_BYTE = 4

/** Making a frame takes over ten times its payload, so all sockets' large ones are made one at a time. */
const largeFrames = new Gate(1)

/** The published client starts a handshake for each event that it emits before its first one is answered. */
export const MAX_SOCKET_SESSIONS = 128

/** One socket's BRC-103 sessions, all with one identity: verifies what comes in, and signs what goes out. */
export class SignedSocket {
  private sessions: Session[] = []
  /** The one that the peer signed in last, and so is sure to have finished. */
  private proven?: Session
  private readonly nonces = new UsedNonces()
  /** A large event that waits for its turn, and those behind it. */
  private readonly backlog: Uint8Array[] = []

  constructor(
    private readonly socket: Socket,
    private readonly settings: Settings,
    readonly traffic: Traffic,
  ) {}

  get isOpen(): boolean {
    return this.socket.connected
  }

  /** The identity that the handshakes name, whether or not it has signed anything. */
  get claimedIdentity(): string | undefined {
    return this.sessions[0]?.peerIdentityKey
  }

  begin(session: Session, response: InitialResponse): void {
    if (session.peerIdentityKey !== this.claimedIdentity) [this.sessions, this.proven] = [[], undefined]
    if (this.sessions.push(session) > MAX_SOCKET_SESSIONS) this.sessions.shift()
    this.socket.emit(AUTH_EVENT, response)
  }

  /** The payload of a frame, and the identity that it has just proved. */
  async open(message: GeneralMessage): Promise<{ identityKey: string; payload: Uint8Array }> {
    const session = this.sessionOf(message.yourNonce)
    const payload = await session.unwrap(message)
    this.useNonce(session, message.nonce)
    return { identityKey: session.peerIdentityKey, payload }
  }

  /** The identity that signed the frame. The certificates in it are not checked. */
  async openCertificates(message: CertificateResponse): Promise<string> {
    const session = this.sessionOf(message.yourNonce)
    await verifyCertificateMessage(session, message)
    this.useNonce(session, message.nonce)
    return session.peerIdentityKey
  }

  /** Without a session nothing can be signed, so the event goes as a plain Socket.IO one. */
  emit<Name extends keyof ServerEvents>(eventName: Name, data: ServerEvents[Name]): void {
    if (!this.isOpen) return
    const session = this.proven ?? this.sessions.at(-1)
    if (!session) return void this.socket.emit(eventName, data)

    const payload = encodeEvent(eventName, data)
    if (payload.length <= SMALL_BYTES && this.backlog.length === 0) return void this.send(session, payload)
    if (this.backlog.push(payload) === 1) void this.sendBacklog(session)
    this.traffic.awaitEncoding(payload.length + PIECE_BYTES)
  }

  /** Forgets what can no longer be sent. */
  end(): void {
    for (const { length } of this.backlog.splice(0)) this.traffic.awaitEncoding(-length - PIECE_BYTES)
  }

  /** Sends what is waiting, then closes the transport: after `disconnect()` a client would not come back. */
  close(): void {
    setImmediate(() => this.socket.conn.close())
  }

  private sessionOf(yourNonce: string): Session {
    if (this.sessions.length === 0) throw new ApiError('ERR_AUTH_FAILED', 'Shake hands before sending anything else.')
    const session = this.sessions.find(({ sessionNonce }) => sessionNonce === yourNonce)
    if (!session) throw new ApiError('ERR_AUTH_FAILED', 'The message belongs to another session.')
    if (this.nonces.size < this.settings.MAX_SESSION_REQUESTS) return session
    this.close()
    throw new ApiError('ERR_AUTH_FAILED', 'The session has ended. Connect again.')
  }

  private useNonce(session: Session, nonce: string): void {
    if (!this.nonces.add(nonce)) throw new ApiError('ERR_AUTH_FAILED', 'This frame has been seen before.')
    this.proven = session
  }

  private async send(session: Session, payload: Uint8Array): Promise<void> {
    const seal = await session.seal(payload)
    // The numbers are made last, so that many sockets' arrays are never alive together.
    if (this.isOpen) this.socket.emit(AUTH_EVENT, { messageType: 'general', ...seal, payload: toNumbers(payload) })
  }

  private async sendBacklog(session: Session): Promise<void> {
    await largeFrames.run(async () => {
      // Lets the transports write what the last turn made.
      await new Promise(setImmediate)
      for (let bytes = 0; bytes <= SMALL_BYTES;) {
        const payload = this.backlog.shift()
        if (!payload) return
        bytes += payload.length
        this.traffic.awaitEncoding(-payload.length - PIECE_BYTES)
        void this.send(session, payload)
      }
      if (this.backlog.length > 0) void this.sendBacklog(session)
    })
  }
}
