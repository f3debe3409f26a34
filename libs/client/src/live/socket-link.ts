import {
  decodeEvent,
  encodeEvent,
  fromNumbers,
  Peer,
  roomOf,
  SocketTransport,
  type ClientEvents,
  type ServerKeys,
} from 'bsv-messagebox/auth'
import { io, type Socket } from 'socket.io-client'
import type { Context } from '../context'
import { describe, MessageBoxError } from '../errors'
import { obtain } from '../flow/collections'
import type { Lifetime } from '../flow/lifetime'
import { isObject, textOr, type JsonObject } from '../json'
import type { LiveSender, WireMessage } from '../messages/send-queue'
import { toTransportError } from '../server/refusal'

type Listener = (data: unknown) => void

/** What `testSocket` shows of a link. */
export interface AuthSocket {
  readonly connected: boolean
  readonly id: string
  readonly serverIdentityKey: string | undefined
  // eslint-disable-next-line @typescript-eslint/no-explicit-any -- Existing tests read the data without a cast.
  on(eventName: string, listener: (data: any) => void): this
  emit(eventName: string, data: unknown): this
  disconnect(): void
}

/** One authenticated socket, from its connection to its first fault. A new link starts from nothing. */
export class SocketLink implements AuthSocket, LiveSender {
  serverIdentityKey: string | undefined
  /** Why the link ended. */
  fault?: MessageBoxError

  readonly #socket: Socket
  readonly #peer: Peer
  readonly #listeners = new Map<string, Set<Listener>>()
  readonly #heardRooms = new Set<string>()

  constructor(
    private readonly host: string,
    private readonly context: Context,
    readonly lifetime: Lifetime,
  ) {
    const { wallet, originator } = context.identity
    // Where WebSockets are blocked, polling the box does the job of Socket.IO's long polling.
    this.#socket = io(host, { transports: ['websocket'], forceNew: true, reconnection: false })
    this.#socket.on('connect_error', (cause) => this.#break('ERR_HOST_UNREACHABLE', 'could not connect', cause))
    this.#socket.on('disconnect', (reason) => this.#break('ERR_SOCKET_CLOSED', `closed (${reason})`))
    this.#peer = new Peer(wallet, new SocketTransport(this.#socket), { originator })
    this.#peer.listenForGeneralMessages((sender, payload) => this.#hear(sender, payload))
    // A frame that fails may have been a push, and only a new link makes the listeners fetch.
    this.#peer.listenForErrors((cause) => this.#fail(toTransportError(host, cause)))
    lifetime.onEnd(() => {
      this.#peer.close()
      // Node's `ws` would wait 30 s for a dead link to confirm the closing, and keep the process alive.
      const { ws } = this.#socket.io.engine.transport as { ws?: { terminate?: () => void } }
      this.#socket.disconnect()
      ws?.terminate?.()
    })
  }

  get connected(): boolean {
    return this.#socket.connected && !this.lifetime.ended
  }

  get id(): string {
    return this.#socket.id ?? ''
  }

  async authenticate(identityKey: string, serverKeys: ServerKeys): Promise<void> {
    const handshake = this.#peer.getAuthenticatedSession(serverKeys.get(this.host))
    const { peerIdentityKey } = await this.#inTime(handshake, 'the handshake')
    serverKeys.pin(this.host, peerIdentityKey)
    this.serverIdentityKey = peerIdentityKey
    const outcomes = ['authenticationSuccess', 'authenticationFailed']
    this.#expectSuccess(await this.#ask('authenticated', { identityKey }, outcomes, () => true), 'ERR_AUTH_FAILED')
  }

  /** Hearing a room a second time changes nothing. */
  hearRoom(roomId: string, { pushed, announced }: { pushed: Listener; announced: Listener }): void {
    if (this.#heardRooms.has(roomId)) return
    this.#heardRooms.add(roomId)
    this.on(`sendMessage-${roomId}`, pushed).on(`messageWaiting-${roomId}`, announced)
  }

  async join(roomId: string): Promise<void> {
    const isOurs = (data: JsonObject): boolean => (data.roomId ?? roomId) === roomId
    this.#expectSuccess(
      await this.#ask('joinRoom', roomId, ['joinedRoom', 'joinFailed'], isOurs),
      'ERR_INVALID_MESSAGEBOX',
    )
  }

  async send({ messageBox, ...message }: WireMessage): Promise<JsonObject | undefined> {
    const roomId = roomOf(message.recipient, messageBox)
    // A refusal that names no message sends all of the room's over HTTP, which is safe. A success must name its own.
    const isOurs = ({ messageId, status }: JsonObject): boolean =>
      messageId === message.messageId || (messageId === undefined && status !== 'success')
    try {
      const { data } = await this.#ask('sendMessage', { roomId, message }, [`sendMessageAck-${roomId}`], isOurs)
      return data.status === 'success' ? data : undefined
    } catch {
      return undefined
    }
  }

  on(eventName: string, listener: Listener): this {
    obtain(this.#listeners, eventName, () => new Set()).add(listener)
    return this
  }

  off(eventName: string, listener: Listener): void {
    const listeners = this.#listeners.get(eventName)
    listeners?.delete(listener)
    if (listeners?.size === 0) this.#listeners.delete(eventName)
  }

  emit(eventName: string, data: unknown): this {
    this.#peer
      .toPeer(encodeEvent(eventName, data), this.serverIdentityKey)
      .catch((cause: unknown) => this.#fail(toTransportError(this.host, cause)))
    return this
  }

  disconnect(): void {
    this.#break('ERR_SOCKET_CLOSED', 'was closed')
  }

  #hear(sender: string, payload: number[]): void {
    // A server can start a handshake of its own, under any key.
    if (sender !== this.serverIdentityKey) return
    const { eventName, data } = decodeEvent(fromNumbers(payload))
    for (const listener of [...(this.#listeners.get(eventName) ?? [])]) listener(data)
  }

  /** Emits an event and waits for the first of `outcomes` whose data is ours. The first name is the good outcome. */
  async #ask<Name extends keyof ClientEvents>(
    eventName: Name,
    question: ClientEvents[Name],
    outcomes: string[],
    isOurs: (data: JsonObject) => boolean,
  ): Promise<{ succeeded: boolean; data: JsonObject }> {
    const asking = this.lifetime.child()
    const answer = new Promise<{ succeeded: boolean; data: JsonObject }>((resolve) => {
      for (const outcome of outcomes) {
        const listener: Listener = (heard) => {
          const data = isObject(heard) ? heard : {}
          if (isOurs(data)) resolve({ succeeded: outcome === outcomes[0], data })
        }
        this.on(outcome, listener)
        asking.onEnd(() => this.off(outcome, listener))
      }
    })
    this.emit(eventName, question)
    return this.#inTime(answer, eventName).finally(() => asking.end())
  }

  #expectSuccess({ succeeded, data }: { succeeded: boolean; data: JsonObject }, fallbackCode: string): void {
    if (succeeded) return
    const code = describe(textOr(data.code, fallbackCode))
    throw new MessageBoxError(code, `${this.host} refused: ${describe(data.reason)}`, { host: this.host })
  }

  /** A link that leaves a question unanswered is taken for dead. */
  async #inTime<Result>(work: Promise<Result>, awaited: string): Promise<Result> {
    const { socketMs } = this.context.settings.timing
    if (await this.lifetime.waitFor(work, socketMs)) return work
    throw this.#break('ERR_TIMEOUT', `did not answer ${awaited} in ${socketMs} ms`)
  }

  #break(code: string, what: string, cause?: unknown): MessageBoxError {
    const message = `The socket to ${this.host} ${what}${cause ? `: ${describe(cause)}` : '.'}`
    return this.#fail(new MessageBoxError(code, message, { host: this.host, cause, retryable: true }))
  }

  #fail(fault: MessageBoxError): MessageBoxError {
    this.fault ??= fault
    this.lifetime.end()
    return this.fault
  }
}
