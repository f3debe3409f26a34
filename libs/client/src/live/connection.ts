import { roomOf, type ServerKeys } from 'bsv-messagebox/auth'
import type { Context } from '../context'
import type { MessageBoxError } from '../errors'
import type { ConnectionState } from '../events'
import type { Lifetime } from '../flow/lifetime'
import { backoff } from '../flow/retry'
import { toTransportError } from '../server/refusal'
import type { Server } from '../server/server'
import { SocketLink } from './socket-link'

/** How long a server's word that it has no sockets is taken. */
const NO_SOCKETS_MS = 60_000
/** A link that ends sooner counts as a failure, so that a server which accepts and drops is not hammered. */
const STEADY_MS = 2000
/** Where HTTP works and the socket does not, the backoff goes this much higher. */
const POLLING_PATIENCE = 6

export interface RoomMember {
  messageBox: string
  /** A message, as the server pushed it. */
  pushed(data: unknown): void
  /** A message is waiting that was not pushed. */
  announced(): void
  /** Pushes have begun or ceased, and some may have been missed. */
  linkChanged(): void
}

/** Keeps an authenticated socket to one host, in the rooms of its members, through any number of faults. */
export class Connection {
  state: ConnectionState = 'idle'
  link?: SocketLink

  readonly #members = new Set<RoomMember>()
  #run?: { lifetime: Lifetime; firstAttempt: Promise<void> }
  #lastError?: MessageBoxError
  /** Whether the app asked for the socket itself, so that it stays open with no members. */
  #held = false

  constructor(
    private readonly server: Server,
    private readonly identityKey: string,
    private readonly serverKeys: ServerKeys,
    private readonly context: Context,
  ) {}

  get rooms(): string[] {
    return [...new Set([...this.#members].map(({ messageBox }) => roomOf(this.identityKey, messageBox)))]
  }

  /** Resolves once connected or polling. Throws where the host is away or refuses us. */
  async hold(): Promise<void> {
    const wasHeld = this.#held
    this.#held = true
    await this.#start()
    this.context.lifetime.throwIfEnded()
    const error = this.#lastError
    if (!error || (this.state === 'polling' && error.retryable)) return
    this.#held &&= wasHeld
    this.#stopIfUnused()
    throw error
  }

  /** Resolves once the room is joined, or the first attempt has failed. Gives the reason where a live link did not join. */
  async add(member: RoomMember): Promise<MessageBoxError | undefined> {
    const room = roomOf(this.identityKey, member.messageBox)
    this.#members.add(member)
    // Without a link, the next one joins every room.
    const { link } = this
    await this.#start()
    if (!link) return undefined
    const failure = await this.#join(link, room).then(
      () => undefined,
      (cause: unknown) => toTransportError(this.server.host, cause),
    )
    if (failure) link.disconnect()
    member.linkChanged()
    return failure
  }

  remove(member: RoomMember): void {
    const room = roomOf(this.identityKey, member.messageBox)
    if (!this.#members.delete(member)) return
    this.#stopIfUnused()
    if (!this.rooms.includes(room)) this.link?.emit('leaveRoom', room)
  }

  stop(state: 'idle' | 'closed' = 'idle'): void {
    this.#held = false
    this.#run?.lifetime.end()
    this.#run = this.link = undefined
    this.#become(state)
  }

  #stopIfUnused(): void {
    if (!this.#held && this.#members.size === 0 && this.#run) this.stop()
  }

  #start(): Promise<void> {
    if (this.context.lifetime.ended) return Promise.resolve()
    if (this.#run) return this.#run.firstAttempt
    const lifetime = this.context.lifetime.child()
    const firstAttempt = lifetime.child()
    this.#run = { lifetime, firstAttempt: firstAttempt.untilEnd() }
    this.#become('connecting')
    void this.#keepConnected(lifetime, firstAttempt)
    return firstAttempt.untilEnd()
  }

  async #keepConnected(lifetime: Lifetime, firstAttempt: Lifetime): Promise<void> {
    const { retry } = this.context.settings
    for (let failures = 1; !lifetime.ended; failures++) {
      const info = await this.server.askInfo()
      if (lifetime.ended) return
      const outcome = info.websockets ? await this.#attempt(lifetime, firstAttempt) : undefined
      if (lifetime.ended) return

      const wasConnected = outcome?.connectedAt !== undefined
      if (Date.now() - (outcome?.connectedAt ?? Infinity) >= STEADY_MS) failures = 1
      const polling = info.answered && !wasConnected
      this.#become(polling ? 'polling' : 'reconnecting', outcome?.error)
      firstAttempt.end()
      const maxDelayMs = retry.maxDelayMs * (polling ? POLLING_PATIENCE : 1)
      await lifetime.sleep(outcome ? backoff(failures, { ...retry, maxDelayMs }) : NO_SOCKETS_MS)
    }
  }

  /** The whole life of one link. */
  async #attempt(
    lifetime: Lifetime,
    firstAttempt: Lifetime,
  ): Promise<{ error: MessageBoxError; connectedAt?: number }> {
    const link = new SocketLink(this.server.host, this.context, lifetime.child())
    let connectedAt: number | undefined
    let cause: unknown
    try {
      await link.authenticate(this.identityKey, this.serverKeys)
      await this.#joinAll(link)
      connectedAt = Date.now()
      firstAttempt.end()
      await this.#watchOver(link)
    } catch (error) {
      cause = error
    }
    const error = link.fault ?? toTransportError(this.server.host, cause)
    link.disconnect()
    if (this.link === link) this.link = undefined
    return { error, connectedAt }
  }

  /** Rooms may be added while others are being joined. */
  async #joinAll(link: SocketLink): Promise<void> {
    const joined = new Set<string>()
    for (let rooms = this.rooms; rooms.length > 0; rooms = this.rooms.filter((room) => !joined.has(room))) {
      for (const room of rooms) joined.add(room)
      await Promise.all(rooms.map((room) => this.#join(link, room)))
    }
    link.lifetime.throwIfEnded()
    this.link = link
    this.#become('connected')
  }

  async #join(link: SocketLink, room: string): Promise<void> {
    const members = (): RoomMember[] =>
      [...this.#members].filter(({ messageBox }) => roomOf(this.identityKey, messageBox) === room)
    const announced = (): void => members().forEach((member) => member.announced())
    const pushed = (data: unknown): void => {
      // A link pushes before all its rooms are joined, and what was missed without it has to come first.
      if (this.link !== link) announced()
      for (const member of members()) member.pushed(data)
    }
    link.hearRoom(room, { pushed, announced })
    await link.join(room)
  }

  /** Joining a room again is the one question that every server answers, so it serves as the heartbeat. */
  async #watchOver(link: SocketLink): Promise<void> {
    const { heartbeatMs } = this.context.settings.timing
    while (!link.lifetime.ended) {
      await link.lifetime.sleep(heartbeatMs)
      const [room] = this.rooms
      if (room !== undefined && !link.lifetime.ended) await link.join(room)
    }
  }

  #become(state: ConnectionState, error?: MessageBoxError): void {
    const previous = this.state
    this.#lastError = error
    if (state === previous) return
    this.state = state
    if (state === 'connected' || previous === 'connected') for (const member of this.#members) member.linkChanged()
    this.context.events.emit('state', { host: this.server.host, state, previous, error })
  }
}
