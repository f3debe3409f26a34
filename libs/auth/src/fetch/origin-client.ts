import type { VerifiedCertificate } from '../certificates/certificate'
import { within } from '../deadline'
import { AuthError } from '../errors'
import { findConversation, type Conversation } from '../peer/conversation'
import type { SessionStorage } from '../peer/session-manager'
import { parseAuthHeaders, toAuthHeaders, type HttpProof } from '../protocol/http-headers'
import { requestPayload, responsePayload } from '../protocol/http-payloads'
import { newMessageNonce, type RequestedCertificateSet } from '../protocol/messages'
import type { Session } from '../protocol/session'
import { unsignedAnswer, type Answer } from './http'
import { HttpHandshake, type HandshakeContext } from './http-handshake'
import type { PreparedRequest } from './request'
import { SharedAttempt } from './shared-attempt'

export const SESSION_ATTEMPTS = 3

export interface OriginContext extends HandshakeContext {
  sessions: SessionStorage
}

/** An answer whose status, body, `authorization` and `x-bsv-*` headers the server has signed. */
export interface SignedAnswer extends Answer {
  serverIdentityKey: string
}

/** Signed requests to one origin, over one session at a time. */
export class OriginClient {
  readonly #handshake: HttpHandshake
  #sessionNonce = ''
  #opening?: SharedAttempt<Conversation>

  constructor(
    private readonly origin: string,
    private readonly context: OriginContext,
  ) {
    this.#handshake = new HttpHandshake(origin, context)
  }

  send(request: PreparedRequest, attempts: number, signal: AbortSignal): Promise<SignedAnswer> {
    return this.#inSession(attempts, signal, ({ session }) => this.#exchange(session, request, signal))
  }

  requestCertificates(requested: RequestedCertificateSet, signal: AbortSignal): Promise<VerifiedCertificate[]> {
    return this.#inSession(SESSION_ATTEMPTS, signal, (conversation) =>
      this.#handshake.requestCertificates(conversation, requested, signal),
    )
  }

  async connect(signal: AbortSignal): Promise<Conversation> {
    signal.throwIfAborted()
    const current = findConversation(this.context.sessions, this.#sessionNonce)
    if (current) return current
    if (!this.#opening || this.#opening.isOver) this.#opening = new SharedAttempt((stop) => this.#open(stop))
    return this.#opening.join(signal)
  }

  async #open(signal: AbortSignal): Promise<Conversation> {
    const deadline = { timeout: this.context.handshakeTimeout, signal }
    const conversation = await within(deadline, `a handshake with ${this.origin}`, (stop) => this.#handshake.open(stop))
    this.context.sessions.addSession(conversation)
    this.#sessionNonce = conversation.sessionNonce
    return conversation
  }

  async #inSession<T>(
    attempts: number,
    signal: AbortSignal,
    work: (conversation: Conversation) => Promise<T>,
  ): Promise<T> {
    for (let attempt = 1; ; attempt++) {
      const conversation = await this.connect(signal)
      try {
        const result = await work(conversation)
        this.#handshake.confirm()
        return result
      } catch (error) {
        if (!(error instanceof AuthError) || error.code !== 'ERR_UNSIGNED_RESPONSE') throw error
        const isLost = error.status === 401 || error.message.includes('Session not found for nonce')
        // Express servers meet some dead sessions with a bare 500. That request may have run, so it is not repeated.
        if (isLost || error.status === 500) this.context.sessions.removeSession(conversation)
        if (!isLost || attempt >= attempts) throw error
      }
    }
  }

  async #exchange(session: Session, request: PreparedRequest, signal: AbortSignal): Promise<SignedAnswer> {
    const { url, method, headers, body } = request
    const requestId = newMessageNonce()
    const payload = requestPayload({ requestId, method, path: url.pathname, query: url.search, headers, body })
    const signedHeaders = { ...headers, ...toAuthHeaders(await session.prove(payload), requestId) }
    const answer = await this.context.http.exchange({ url, method, headers: signedHeaders, body }, signal)

    try {
      const proof = parseAuthHeaders(answer.headers)
      if (proof) {
        await verifyAnswer(this.#sessionOf(proof, session), answer, requestId, proof)
        return { ...answer, serverIdentityKey: session.peerIdentityKey }
      }
    } catch (cause) {
      const message = `${this.origin} answered HTTP ${answer.status} with a wrong signature.`
      throw new AuthError('ERR_AUTH_FAILED', message, { cause, status: answer.status })
    }
    throw unsignedAnswer(this.origin, answer)
  }

  /** Express servers answer in the identity's latest session, which may be another of ours. */
  #sessionOf(proof: HttpProof, asked: Session): Session {
    if (proof.yourNonce === asked.sessionNonce) return asked
    const other = findConversation(this.context.sessions, proof.yourNonce)
    if (!other) return asked
    const { identityKey, peerIdentityKey } = other.session
    return identityKey === asked.identityKey && peerIdentityKey === asked.peerIdentityKey ? other.session : asked
  }
}

/** The payload is built from our own request id, so the answer to another request cannot pass for this one's. */
async function verifyAnswer(session: Session, answer: Answer, requestId: string, proof: HttpProof): Promise<void> {
  try {
    await session.verify(responsePayload({ ...answer, requestId }), proof)
  } catch (error) {
    if (answer.body.length > 0) throw error
    await session.verify(responsePayload({ ...answer, requestId, body: undefined }), proof)
  }
}
