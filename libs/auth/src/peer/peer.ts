import { LRUCache } from 'lru-cache'
import { fromNumbers, isByteArray } from '../bytes'
import type { VerifiableCertificate } from '../certificates/certificate'
import { getVerifiableCertificates, type AuthWallet } from '../certificates/present'
import { asksForCertificates, parseCertificateSet } from '../certificates/requests'
import { DEFAULT_TIMEOUT, parseLimit } from '../deadline'
import { AuthError } from '../errors'
import { parseIdentityKey } from '../keys/identity-key'
import { certificateRequest, certificateResponse } from '../protocol/certificate-messages'
import type { Party } from '../protocol/handshake'
import type { AuthMessage, RequestedCertificateSet } from '../protocol/messages'
import { findConversation, type Conversation } from './conversation'
import { localParty } from './local-party'
import { OpenHandshakes } from './open-handshakes'
import { PeerEvents } from './peer-events'
import { Receiver } from './receiver'
import { Sequence } from './sequence'
import { SessionManager, type PeerSession, type SessionStorage } from './session-manager'
import type { Transport } from './transport'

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

/** BRC-103 mutual authentication over any transport. Messages are sent, and heard, in order. */
export class Peer extends PeerEvents {
  readonly sessionManager: SessionStorage
  lastInteractedWithPeer?: string

  readonly #us: () => Promise<Party>
  readonly #options: PeerOptions
  readonly #handshakes: OpenHandshakes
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
    const receiver = new Receiver({
      us: this.#us,
      transport,
      sessions: this.sessionManager,
      handshakes: this.#handshakes,
      closed: this.#closing.signal,
      emit: this.emit.bind(this),
      remember: this.#remember.bind(this),
      choosesCertificates: () => this.isHeard('certificateRequest'),
      certificatesFor: this.#certificatesFor.bind(this),
      show: this.#show.bind(this),
    })
    Promise.resolve(transport.onData((data) => receiver.receive(data))).catch((error) => this.emit('error', error))
  }

  async getIdentityKey(): Promise<string> {
    return (await this.#us()).identityKey
  }

  isAuthenticated(nonceOrIdentityKey: string): boolean {
    return findConversation(this.sessionManager, nonceOrIdentityKey)?.isAuthenticated ?? false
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
    const peer = named === undefined || findConversation(this.sessionManager, named) ? named : parseIdentityKey(named)
    const known = peer === undefined ? undefined : findConversation(this.sessionManager, peer)
    return known?.isAuthenticated ? known : this.#handshakes.join(peer)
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
