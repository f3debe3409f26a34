import { LRUCache } from 'lru-cache'
import { fromNumbers, isByteArray } from '../bytes'
import type { VerifiableCertificate } from '../certificates/certificate'
import { getVerifiableCertificates, type AuthWallet } from '../certificates/present'
import { asksForCertificates, parseCertificateSet } from '../certificates/requests'
import { DEFAULT_TIMEOUT, parseLimit } from '../deadline'
import { AuthError } from '../errors'
import { parseIdentityKey } from '../keys/identity-key'
import { certificateRequest, certificateResponse, verifyCertificateMessage } from '../protocol/certificate-messages'
import { answerHandshake, finishHandshake, type Party } from '../protocol/handshake'
import {
  parseAuthMessage,
  type AuthMessage,
  type InitialRequest,
  type InitialResponse,
  type RequestedCertificateSet,
} from '../protocol/messages'
import { Conversation } from './conversation'
import { localParty } from './local-party'
import { OpenHandshakes } from './open-handshakes'
import { PeerEvents } from './peer-events'
import { Sequence } from './sequence'
import { SessionManager, type PeerSession, type SessionStorage } from './session-manager'
import type { Transport } from './transport'

const MAX_WAITING_MESSAGES = 100_000

export interface PeerOptions {
  /** No general message passes, either way, until the other peer has shown these. */
  certificatesToRequest?: RequestedCertificateSet
  sessionManager?: SessionStorage
  /** Whether a call that names no peer goes to the last one. True by default. */
  autoPersistLastSession?: boolean
  originator?: string
  /** Milliseconds; 30,000 by default. */
  handshakeTimeout?: number
}

/** What is left to do for a message once it has verified. It may wait for the other peer, so it runs out of turn. */
type FollowUp = (() => Promise<void>) | undefined

/** BRC-103 mutual authentication over any transport. Messages are sent, and heard, in order. */
export class Peer extends PeerEvents {
  readonly sessionManager: SessionStorage
  lastInteractedWithPeer?: string

  readonly #us: () => Promise<Party>
  readonly #options: PeerOptions
  readonly #handshakes: OpenHandshakes
  readonly #incoming = new Sequence()
  readonly #outgoing = new Sequence()
  readonly #closing = new AbortController()
  /** The session in which each peer last asked for certificates. */
  readonly #askers = new LRUCache<string, Conversation>({ max: 100 })

  constructor(wallet: AuthWallet, transport: Transport, options?: PeerOptions)
  constructor(
    wallet: AuthWallet,
    transport: Transport,
    certificatesToRequest?: RequestedCertificateSet,
    sessionManager?: SessionStorage,
    autoPersistLastSession?: boolean,
    originator?: string,
  )
  constructor(
    readonly wallet: AuthWallet,
    private readonly transport: Transport,
    third?: PeerOptions | RequestedCertificateSet,
    sessionManager?: SessionStorage,
    autoPersistLastSession?: boolean,
    originator?: string,
  ) {
    super()
    if (typeof transport?.onData !== 'function')
      throw new AuthError('ERR_INVALID_PARAMETER', 'A transport is required.')
    const given = third && 'certifiers' in third ? { certificatesToRequest: third } : third
    const options: PeerOptions = { sessionManager, autoPersistLastSession, originator, ...given }
    const timeout = parseLimit('handshakeTimeout', options.handshakeTimeout, DEFAULT_TIMEOUT)

    this.sessionManager = options.sessionManager ?? new SessionManager()
    this.#options = options
    this.#us = localParty(wallet, options.certificatesToRequest, options.originator)
    this.#handshakes = new OpenHandshakes(this.#us, async (request) => transport.send(request), {
      timeout,
      signal: this.#closing.signal,
    })
    Promise.resolve(transport.onData((data) => this.#receive(data))).catch((error) => this.emit('error', error))
  }

  async getIdentityKey(): Promise<string> {
    return (await this.#us()).identityKey
  }

  isAuthenticated(nonceOrIdentityKey: string): boolean {
    return this.#find(nonceOrIdentityKey)?.isAuthenticated ?? false
  }

  /** Shakes hands unless there is a session already. Where `identityKey` is given, nobody else may answer. */
  async getAuthenticatedSession(identityKey?: string): Promise<PeerSession & { peerIdentityKey: string }> {
    return this.#conversationWith(identityKey)
  }

  async toPeer(message: number[] | Uint8Array, identityKey?: string): Promise<void> {
    if (!ArrayBuffer.isView(message) && !isByteArray(message)) {
      throw new AuthError('ERR_INVALID_PARAMETER', 'A message must be a Uint8Array or an array of bytes.')
    }
    const payload = fromNumbers(message)
    await this.#send(this.#conversationWith(identityKey), (conversation) => {
      conversation.assertCertified()
      this.#remember(conversation)
      return conversation.session.wrap(payload)
    })
  }

  /** The answer goes to `listenForCertificatesReceived`. */
  async requestCertificates(certificatesToRequest: RequestedCertificateSet, identityKey?: string): Promise<void> {
    const request = parseCertificateSet(certificatesToRequest)
    await this.#send(this.#conversationWith(identityKey), (conversation) => {
      conversation.expectCertificates(request)
      return certificateRequest(conversation.session, request)
    })
  }

  async sendCertificateResponse(verifierIdentityKey: string, certificates: VerifiableCertificate[]): Promise<void> {
    const verifier = parseIdentityKey(verifierIdentityKey)
    const asker = this.#askers.get(verifier)
    this.#askers.delete(verifier)
    await this.#show(asker ?? (await this.#conversationWith(verifier)), certificates)
  }

  /** Fails the calls that wait for a handshake, and ignores all that arrives later. The transport stays open. */
  close(): void {
    this.#closing.abort(new AuthError('ERR_CLOSED', 'The peer is closed.'))
  }

  async #conversationWith(identityKey: string | undefined): Promise<Conversation> {
    this.#closing.signal.throwIfAborted()
    // A later call must not overtake those that still wait for the end of the handshake.
    const underWay = this.#handshakes.underWay(identityKey)
    if (underWay) return underWay
    const named = identityKey ?? this.lastInteractedWithPeer
    // Parsing a key costs a square root, so only one that finds no session is parsed.
    const peer = named === undefined || this.#find(named) ? named : parseIdentityKey(named)
    const known = peer === undefined ? undefined : this.#find(peer)
    return known?.isAuthenticated ? known : this.#handshakes.join(peer)
  }

  #find(nonceOrIdentityKey: string): Conversation | undefined {
    const session = this.sessionManager.getSession(nonceOrIdentityKey)
    return session instanceof Conversation ? session : undefined
  }

  #remember(conversation: Conversation): void {
    if (this.#options.autoPersistLastSession !== false) this.lastInteractedWithPeer = conversation.peerIdentityKey
  }

  /** Only signing takes turns: a transport may not finish one `send` before the other peer has answered it. */
  async #send(
    to: Conversation | Promise<Conversation>,
    compose: (conversation: Conversation) => Promise<AuthMessage>,
  ): Promise<void> {
    const conversation = await to
    const { sent } = await this.#outgoing.run(async () => {
      const message = await compose(conversation)
      this.#closing.signal.throwIfAborted()
      return { sent: this.transport.send(message) }
    })
    await sent
  }

  #show(conversation: Conversation, certificates: VerifiableCertificate[]): Promise<void> {
    return this.#send(conversation, ({ session }) => certificateResponse(session, certificates))
  }

  /** Rejects for a transport that wants to know, and never as an unhandled rejection. */
  #receive(data: unknown): Promise<void> {
    const handled = (async () => {
      if (this.#incoming.length >= MAX_WAITING_MESSAGES) {
        throw new AuthError('ERR_AUTH_FAILED', 'Messages arrive faster than they can be verified.')
      }
      const followUp = await this.#incoming.run(async () => this.#handle(parseAuthMessage(data)))
      await followUp?.()
    })()
    handled.catch((error) => this.emit('error', error))
    return handled
  }

  async #handle(message: AuthMessage): Promise<FollowUp> {
    if (this.#closing.signal.aborted) return
    if (message.messageType === 'initialRequest') return () => this.#answer(message)
    if (message.messageType === 'initialResponse') return this.#finish(message)

    const conversation = this.#find(message.yourNonce)
    if (!conversation) throw new AuthError('ERR_AUTH_FAILED', `Session not found for nonce: ${message.yourNonce}`)
    if (message.messageType === 'general') await conversation.session.unwrap(message)
    else await verifyCertificateMessage(conversation.session, message)
    conversation.accept(message.nonce)
    if (conversation.isExhausted) this.sessionManager.removeSession(conversation)
    else this.sessionManager.updateSession(conversation)

    if (message.messageType === 'general') this.#deliver(conversation, message.payload)
    else if (message.messageType === 'certificateResponse') await this.#take(conversation, message.certificates)
    else {
      return async () => {
        const certificates = await this.#certificatesFor(conversation, message.requestedCertificates)
        if (certificates) await this.#show(conversation, certificates)
      }
    }
  }

  async #answer(request: InitialRequest): Promise<void> {
    if (this.#handshakes.has(request.initialNonce)) {
      throw new AuthError('ERR_AUTH_FAILED', 'Our own handshake was sent back to us.')
    }
    const us = await this.#us()
    const { session, response } = await answerHandshake(us, request)
    const conversation = new Conversation(us, session, false)
    this.sessionManager.addSession(conversation)
    // A listener's answer needs the session, so it is asked only once the other peer has it.
    const isManual = this.isHeard('certificateRequest')
    if (!isManual) response.certificates = await this.#certificatesFor(conversation, request.requestedCertificates)
    await this.transport.send(response)
    if (isManual) await this.#certificatesFor(conversation, request.requestedCertificates)
  }

  async #finish(response: InitialResponse): Promise<FollowUp> {
    const handshake = this.#handshakes.take(response.yourNonce)
    const fail = (error: unknown): never => {
      handshake.reject(error)
      throw error
    }
    const conversation = await this.#open(handshake.request, response, handshake.identityKey).catch(fail)
    const present = async (): Promise<void> => {
      const certificates = await this.#certificatesFor(conversation, response.requestedCertificates)
      if (certificates?.length) await this.#show(conversation, certificates)
    }
    return () => present().then(() => handshake.resolve(conversation), fail)
  }

  async #open(request: InitialRequest, response: InitialResponse, expected?: string): Promise<Conversation> {
    if (expected !== undefined && response.identityKey !== expected) {
      throw new AuthError('ERR_IDENTITY_MISMATCH', `${response.identityKey} answered in place of ${expected}.`)
    }
    const us = await this.#us()
    const conversation = new Conversation(us, await finishHandshake(us, request, response), true)
    if (response.certificates?.length) await this.#take(conversation, response.certificates)
    this.sessionManager.addSession(conversation)
    this.#remember(conversation)
    return conversation
  }

  #deliver(conversation: Conversation, payload: number[]): void {
    if (!conversation.certificatesValidated) return conversation.hold(payload)
    this.#remember(conversation)
    this.emit('message', conversation.peerIdentityKey, payload)
  }

  async #take(conversation: Conversation, presented: unknown[]): Promise<void> {
    this.emit('certificates', conversation.peerIdentityKey, await conversation.takeCertificates(presented))
    for (const payload of conversation.release()) this.#deliver(conversation, payload)
  }

  /** Undefined where nothing is asked for, or where a listener will answer. */
  async #certificatesFor(
    conversation: Conversation,
    requested: RequestedCertificateSet | undefined,
  ): Promise<VerifiableCertificate[] | undefined> {
    if (!asksForCertificates(requested)) return undefined
    const verifier = conversation.peerIdentityKey
    if (!this.isHeard('certificateRequest')) {
      return getVerifiableCertificates(this.wallet, requested, verifier, this.#options.originator)
    }
    this.#askers.set(verifier, conversation)
    this.emit('certificateRequest', verifier, requested)
  }
}
