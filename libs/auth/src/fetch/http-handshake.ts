import { fromUtf8, toUtf8 } from '../bytes'
import type { VerifiedCertificate } from '../certificates/certificate'
import { getVerifiableCertificates } from '../certificates/present'
import { asksForCertificates } from '../certificates/requests'
import { pause, within } from '../deadline'
import { AuthError } from '../errors'
import { Conversation } from '../peer/conversation'
import { certificateRequest, certificateResponse, verifyCertificateMessage } from '../protocol/certificate-messages'
import { finishHandshake, startHandshake, type Party } from '../protocol/handshake'
import { AUTH_HEADERS, HANDSHAKE_PATH } from '../protocol/http-headers'
import { parseAuthMessage, type AuthMessage, type RequestedCertificateSet } from '../protocol/messages'
import { explain, isSuccess, unsignedAnswer, type Answer, type Http } from './http'
import type { ServerKeys } from './server-keys'

/** Express servers take certificates without ever answering, so silence for this long counts as consent. */
const CERTIFICATE_GRACE = 500

export interface HandshakeContext {
  us: () => Promise<Party>
  http: Http
  serverKeys: ServerKeys
  handshakeTimeout: number
  onCertificates(certificates: VerifiedCertificate[]): void
}

/** BRC-104: the messages that travel as JSON to `/.well-known/auth`. */
export class HttpHandshake {
  #presenting?: AbortController

  constructor(
    private readonly origin: string,
    private readonly context: HandshakeContext,
  ) {}

  async open(signal: AbortSignal): Promise<Conversation> {
    const us = await this.context.us()
    const request = startHandshake(us)
    const response = await this.#ask(request, 'initialResponse', signal)
    const conversation = new Conversation(us, await finishHandshake(us, request, response), true)
    this.context.serverKeys.pin(this.origin, conversation.peerIdentityKey)

    if (conversation.certificatesRequired) {
      const certificates = await conversation.takeCertificates(response.certificates ?? [])
      conversation.assertCertified()
      this.context.onCertificates(certificates)
    }
    const requested = response.requestedCertificates
    if (asksForCertificates(requested)) await this.#present(us, conversation, requested, signal)
    return conversation
  }

  async requestCertificates(
    conversation: Conversation,
    requested: RequestedCertificateSet,
    signal: AbortSignal,
  ): Promise<VerifiedCertificate[]> {
    conversation.expectCertificates(requested)
    const request = await certificateRequest(conversation.session, requested)
    const response = await this.#ask(request, 'certificateResponse', signal)
    await verifyCertificateMessage(conversation.session, response)
    conversation.accept(response.nonce)
    const certificates = await conversation.takeCertificates(response.certificates)
    this.context.onCertificates(certificates)
    return certificates
  }

  /** The server has answered in the session, so a request that still carries our certificates can be dropped. */
  confirm(): void {
    this.#presenting?.abort()
    this.#presenting = undefined
  }

  async #present(us: Party, to: Conversation, requested: RequestedCertificateSet, signal: AbortSignal): Promise<void> {
    const certificates = await getVerifiableCertificates(us.wallet, requested, to.peerIdentityKey, us.originator)
    if (certificates.length === 0) {
      const wanted = JSON.stringify(requested).slice(0, 500)
      throw new AuthError('ERR_CERTIFICATES_REQUIRED', `${this.origin} requires certificates that we lack: ${wanted}`)
    }
    const message = await certificateResponse(to.session, certificates)
    signal.throwIfAborted()
    this.confirm()
    this.#presenting = new AbortController()
    const deadline = { timeout: this.context.handshakeTimeout, signal: this.#presenting.signal }
    // With an id of its own, this request is not taken for the one that a later answer belongs to.
    const headers = { [AUTH_HEADERS.requestId]: message.nonce }
    const posted = within(deadline, 'an answer to our certificates', (stop) => this.#post(message, stop, headers))

    const answer = await Promise.race([posted, pause(CERTIFICATE_GRACE, deadline.signal)])
    if (!answer || isSuccess(answer)) return
    if (answer.status !== 400) throw unsignedAnswer(this.origin, answer)
    const details = explain(answer)
    throw new AuthError(
      'ERR_CERTIFICATES_REQUIRED',
      `${this.origin} refused our certificates, ${details.summary}`,
      details,
    )
  }

  async #ask<Type extends AuthMessage['messageType']>(
    message: AuthMessage,
    expected: Type,
    signal: AbortSignal,
  ): Promise<AuthMessage & { messageType: Type }> {
    const answer = await this.#post(message, signal)
    if (!isSuccess(answer)) throw unsignedAnswer(this.origin, answer)
    let cause: unknown
    try {
      const reply = parseAuthMessage(JSON.parse(toUtf8(answer.body)))
      if (reply.messageType === expected) return reply as AuthMessage & { messageType: Type }
    } catch (error) {
      cause = error
    }
    const reason = `${this.origin}${HANDSHAKE_PATH} did not answer with a BRC-103 ${expected}.`
    throw new AuthError('ERR_AUTH_MALFORMED', reason, { cause, status: answer.status })
  }

  #post(message: AuthMessage, signal: AbortSignal, extraHeaders?: Record<string, string>): Promise<Answer> {
    const url = new URL(HANDSHAKE_PATH, this.origin)
    const headers = { 'content-type': 'application/json', ...extraHeaders }
    return this.context.http.exchange({ url, method: 'POST', headers, body: fromUtf8(JSON.stringify(message)) }, signal)
  }
}
