import {
  AUTH_EVENT,
  encodeEvent,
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
import type { Settings } from '../config/settings'

/** A byte travels as up to three digits and a comma. */
export const FRAME_BYTES_PER_BYTE = 4
const SEAL_BYTES = 600

/** One socket's BRC-103 session: verifies what comes in, signs what goes out, and bounds what waits to go out. */
export class SignedSocket {
  private session?: Session
  private readonly nonces = new UsedNonces()
  private unsentBytes = 0

  constructor(
    private readonly socket: Socket,
    private readonly settings: Settings,
  ) {
    // Engine.IO hands over its buffer only when the transport has written the one before.
    socket.conn.on('drain', () => (this.unsentBytes = 0))
  }

  get isOpen(): boolean {
    return this.socket.connected
  }

  begin(session: Session, response: InitialResponse): void {
    this.session = session
    this.socket.emit(AUTH_EVENT, response)
  }

  /** The payload of a frame, and the identity that it has just proved. */
  async open(message: GeneralMessage): Promise<{ identityKey: string; payload: Uint8Array }> {
    const session = this.currentSession()
    const payload = await session.unwrap(message)
    this.useNonce(message.nonce)
    return { identityKey: session.peerIdentityKey, payload }
  }

  /** The identity that signed the frame. The certificates in it are not checked. */
  async openCertificates(message: CertificateResponse): Promise<string> {
    const session = this.currentSession()
    await verifyCertificateMessage(session, message)
    this.useNonce(message.nonce)
    return session.peerIdentityKey
  }

  /** Without a session nothing can be signed, so the event goes as a plain Socket.IO one. */
  emit<Name extends keyof ServerEvents>(eventName: Name, data: ServerEvents[Name]): void {
    if (!this.isOpen) return
    if (!this.session) return void this.socket.emit(eventName, data)
    // A reader that has fallen this far behind loses nothing by going: its messages are stored.
    if (this.unsentBytes > this.settings.MAX_SOCKET_BUFFER_BYTES) return void this.socket.conn.close(true)

    const payload = encodeEvent(eventName, data)
    this.unsentBytes += payload.length * FRAME_BYTES_PER_BYTE + SEAL_BYTES
    void this.session.wrap(payload).then((frame) => this.socket.emit(AUTH_EVENT, frame))
  }

  /** Sends what is waiting, then closes the transport: after `disconnect()` a client would not come back. */
  close(): void {
    setImmediate(() => this.socket.conn.close())
  }

  private currentSession(): Session {
    if (!this.session) throw new ApiError('ERR_AUTH_FAILED', 'Shake hands before sending anything else.')
    if (this.nonces.size < this.settings.MAX_SESSION_REQUESTS) return this.session
    this.close()
    throw new ApiError('ERR_AUTH_FAILED', 'The session has ended. Connect again.')
  }

  private useNonce(nonce: string): void {
    if (!this.nonces.add(nonce)) throw new ApiError('ERR_AUTH_FAILED', 'This frame has been seen before.')
  }
}
