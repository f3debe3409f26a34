import type { AuthMessage } from '../protocol/messages'
import { AUTH_EVENT } from '../protocol/socket-events'

/** Carries messages between two peers. What arrives is not trusted: the peer checks it. */
export interface Transport {
  send(message: WireMessage): Promise<void> | void
  onData(callback: (message: unknown) => Promise<void>): Promise<void> | void
}

/** Loose enough that a transport written for `@bsv/sdk` fits. */
export type WireMessage = Pick<AuthMessage, 'version' | 'messageType' | 'identityKey'>

/** A Socket.IO socket, of a client or of a server. */
export interface SocketLike {
  emit(event: typeof AUTH_EVENT, message: unknown): unknown
  on(event: typeof AUTH_EVENT, listener: (message: unknown) => void): unknown
}

/** A session ends with its connection, so make a new socket, transport and peer for each. */
export class SocketTransport implements Transport {
  constructor(private readonly socket: SocketLike) {}

  async send(message: WireMessage): Promise<void> {
    this.socket.emit(AUTH_EVENT, message)
  }

  async onData(callback: (message: never) => Promise<void>): Promise<void> {
    // A bad frame must not become an unhandled rejection. `Peer.listenForErrors` hears of it.
    this.socket.on(AUTH_EVENT, (message) => void callback(message as never).catch(() => {}))
  }
}
