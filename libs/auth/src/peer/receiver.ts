import type { VerifiableCertificate } from '../certificates/certificate'
import { AuthError } from '../errors'
import { verifyCertificateMessage } from '../protocol/certificate-messages'
import { answerHandshake, finishHandshake, type Party } from '../protocol/handshake'
import {
  parseAuthMessage,
  type AuthMessage,
  type InitialRequest,
  type InitialResponse,
  type RequestedCertificateSet,
} from '../protocol/messages'
import { Conversation, findConversation } from './conversation'
import type { OpenHandshakes } from './open-handshakes'
import type { Emit } from './peer-events'
import { Sequence } from './sequence'
import type { SessionStorage } from './session-manager'
import type { Transport } from './transport'

const MAX_WAITING_MESSAGES = 100_000

/** What is left to do for a message once it has verified. It may wait for the other peer, so it runs out of turn. */
type FollowUp = (() => Promise<void>) | undefined

/** What the receiving half of a `Peer` needs from the rest. */
interface PeerParts {
  us: () => Promise<Party>
  transport: Transport
  sessions: SessionStorage
  handshakes: OpenHandshakes
  closed: AbortSignal
  emit: Emit
  remember(conversation: Conversation): void
  /** Whether a listener, and not the wallet, answers requests for certificates. */
  choosesCertificates(): boolean
  certificatesFor(
    asker: Conversation,
    requested?: RequestedCertificateSet,
  ): Promise<VerifiableCertificate[] | undefined>
  show(asker: Conversation, certificates: VerifiableCertificate[]): Promise<void>
}

/** Verifies incoming messages one at a time, in their order of arrival, and acts on them. */
export class Receiver {
  readonly #incoming = new Sequence()

  constructor(private readonly peer: PeerParts) {}

  /** Rejects for a transport that wants to know, and never as an unhandled rejection. */
  receive(data: unknown): Promise<void> {
    const handled = (async () => {
      if (this.#incoming.length >= MAX_WAITING_MESSAGES) {
        throw new AuthError('ERR_AUTH_FAILED', 'Messages arrive faster than they can be verified.')
      }
      const followUp = await this.#incoming.run(async () => this.#handle(parseAuthMessage(data)))
      await followUp?.()
    })()
    handled.catch((error) => this.peer.emit('error', error))
    return handled
  }

  async #handle(message: AuthMessage): Promise<FollowUp> {
    if (this.peer.closed.aborted) return
    if (message.messageType === 'initialRequest') return () => this.#answer(message)
    if (message.messageType === 'initialResponse') return this.#finish(message)

    const conversation = findConversation(this.peer.sessions, message.yourNonce)
    if (!conversation) throw new AuthError('ERR_AUTH_FAILED', `Session not found for nonce: ${message.yourNonce}`)
    if (message.messageType === 'general') await conversation.session.unwrap(message)
    else await verifyCertificateMessage(conversation.session, message)
    conversation.accept(message.nonce)
    if (conversation.isExhausted) this.peer.sessions.removeSession(conversation)
    else this.peer.sessions.updateSession(conversation)

    if (message.messageType === 'general') this.#deliver(conversation, message.payload)
    else if (message.messageType === 'certificateResponse') await this.#take(conversation, message.certificates)
    else {
      return async () => {
        const certificates = await this.peer.certificatesFor(conversation, message.requestedCertificates)
        if (certificates) await this.peer.show(conversation, certificates)
      }
    }
  }

  async #answer(request: InitialRequest): Promise<void> {
    if (this.peer.handshakes.has(request.initialNonce)) {
      throw new AuthError('ERR_AUTH_FAILED', 'Our own handshake was sent back to us.')
    }
    const us = await this.peer.us()
    const { session, response } = await answerHandshake(us, request)
    const conversation = new Conversation(us, session, false)
    this.peer.sessions.addSession(conversation)
    // A listener's answer needs the session, so it is asked only once the other peer has it.
    const isManual = this.peer.choosesCertificates()
    if (!isManual) response.certificates = await this.peer.certificatesFor(conversation, request.requestedCertificates)
    await this.peer.transport.send(response)
    if (isManual) await this.peer.certificatesFor(conversation, request.requestedCertificates)
  }

  async #finish(response: InitialResponse): Promise<FollowUp> {
    const handshake = this.peer.handshakes.take(response.yourNonce)
    const fail = (error: unknown): never => {
      handshake.reject(error)
      throw error
    }
    const conversation = await this.#open(handshake.request, response, handshake.identityKey).catch(fail)
    const present = async (): Promise<void> => {
      const certificates = await this.peer.certificatesFor(conversation, response.requestedCertificates)
      if (certificates?.length) await this.peer.show(conversation, certificates)
    }
    return () => present().then(() => handshake.resolve(conversation), fail)
  }

  async #open(request: InitialRequest, response: InitialResponse, expected?: string): Promise<Conversation> {
    if (expected !== undefined && response.identityKey !== expected) {
      throw new AuthError('ERR_IDENTITY_MISMATCH', `${response.identityKey} answered in place of ${expected}.`)
    }
    const us = await this.peer.us()
    const conversation = new Conversation(us, await finishHandshake(us, request, response), true)
    if (response.certificates?.length) await this.#take(conversation, response.certificates)
    this.peer.sessions.addSession(conversation)
    this.peer.remember(conversation)
    return conversation
  }

  #deliver(conversation: Conversation, payload: number[]): void {
    if (!conversation.certificatesValidated) return conversation.hold(payload)
    this.peer.remember(conversation)
    this.peer.emit('message', conversation.peerIdentityKey, payload)
  }

  async #take(conversation: Conversation, presented: unknown[]): Promise<void> {
    this.peer.emit('certificates', conversation.peerIdentityKey, await conversation.takeCertificates(presented))
    for (const payload of conversation.release()) this.#deliver(conversation, payload)
  }
}
