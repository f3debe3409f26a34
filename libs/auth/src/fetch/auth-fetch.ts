import { LRUCache } from 'lru-cache'
import type { VerifiedCertificate } from '../certificates/certificate'
import type { AuthWallet } from '../certificates/present'
import { parseCertificateSet } from '../certificates/requests'
import { DEFAULT_TIMEOUT, parseLimit, within, type Deadline } from '../deadline'
import { AuthError, type HttpPayment } from '../errors'
import { localParty } from '../peer/local-party'
import { SessionManager, type SessionStorage } from '../peer/session-manager'
import type { RequestedCertificateSet } from '../protocol/messages'
import { chooseCarrier, type Fetch } from './carriers'
import { Http } from './http'
import { OriginClient, SESSION_ATTEMPTS, type OriginContext, type SignedAnswer } from './origin-client'
import { deliverPayment } from './paid-request'
import { createPayment, parseChallenge } from './payment'
import { parseUrl, prepareRequest, type AuthFetchRequest } from './request'
import { ServerKeys } from './server-keys'

const MAX_ORIGINS = 1000
const MAX_KEPT_CERTIFICATES = 1000
const BODILESS_STATUSES = [204, 205, 304]

export interface AuthFetchOptions {
  originator?: string
  /** The key that a server must have, by URL or `host[:port]`. Any other server's key is pinned on first use. */
  serverIdentityKeysByHost?: Record<string, string>
  /** Milliseconds for one answer; 30,000 by default. */
  timeout?: number
  /** Milliseconds for a handshake; 30,000 by default. */
  handshakeTimeout?: number
  /** 64 MiB by default. */
  maxResponseBytes?: number
  /** By default the platform's, or Node's own HTTP client beside a `KeyWallet`. */
  fetch?: Fetch
  /** No request is sent to a server that has not shown these. */
  requestedCertificates?: RequestedCertificateSet
  sessionManager?: SessionStorage
  /** The most satoshis to pay for one request; 10,000 by default. 0 never pays. */
  maximumPayment?: number
  /** How often a request is sent with its one payment; 3 by default. */
  paymentMaxRetries?: number
}

type Wait = Pick<AuthFetchRequest, 'timeout' | 'signal'>

/** `fetch` with BRC-104 mutual authentication and BRC-105 payments. It resolves only with answers that verified. */
export class AuthFetch {
  /** Share it with other transports to the same servers, so that all hold them to one key. */
  readonly serverKeys: ServerKeys

  readonly #context: OriginContext
  readonly #originator?: string
  readonly #limits: { timeout: number; maximumPayment: number; paymentAttempts: number }
  readonly #origins = new LRUCache<string, OriginClient>({ max: MAX_ORIGINS })
  #certificates: VerifiedCertificate[] = []

  constructor(wallet: AuthWallet, options?: AuthFetchOptions)
  constructor(
    wallet: AuthWallet,
    requestedCertificates?: RequestedCertificateSet,
    sessionManager?: SessionStorage,
    originator?: string,
  )
  constructor(
    private readonly wallet: AuthWallet,
    second?: AuthFetchOptions | RequestedCertificateSet,
    sessionManager?: SessionStorage,
    originator?: string,
  ) {
    const given = second && 'certifiers' in second ? { requestedCertificates: second } : second
    const options: AuthFetchOptions = { sessionManager, originator, ...given }
    const maxResponseBytes = parseLimit('maxResponseBytes', options.maxResponseBytes, 64 * 2 ** 20)

    this.serverKeys = new ServerKeys(options.serverIdentityKeysByHost)
    this.#originator = options.originator
    this.#limits = {
      timeout: parseLimit('timeout', options.timeout, DEFAULT_TIMEOUT),
      maximumPayment: parseLimit('maximumPayment', options.maximumPayment, 10_000, 0),
      paymentAttempts: parseLimit('paymentMaxRetries', options.paymentMaxRetries, 3, 0),
    }
    this.#context = {
      us: localParty(wallet, options.requestedCertificates, options.originator),
      http: new Http(chooseCarrier(wallet, options.fetch), maxResponseBytes),
      serverKeys: this.serverKeys,
      sessions: options.sessionManager ?? new SessionManager(),
      handshakeTimeout: parseLimit('handshakeTimeout', options.handshakeTimeout, DEFAULT_TIMEOUT),
      onCertificates: (received) => {
        this.#certificates = [...this.#certificates, ...received].slice(-MAX_KEPT_CERTIFICATES)
      },
    }
  }

  async fetch(url: string | URL, request?: AuthFetchRequest): Promise<Response> {
    const { status, headers, body } = await this.fetchBytes(url, request)
    if (status < 200 || status > 599) throw new AuthError('ERR_AUTH_MALFORMED', `${status} is no HTTP status.`)
    const response = new Response(BODILESS_STATUSES.includes(status) ? null : (body as BodyInit), { status, headers })
    return Object.defineProperty(response, 'url', { value: String(url) })
  }

  /** As `fetch`, without the cost of building a `Response` and reading it again. */
  async fetchBytes(url: string | URL, request: AuthFetchRequest = {}): Promise<SignedAnswer> {
    const deadline = this.#deadline(request)
    const ceiling = parseLimit('maximumPayment', request.maximumPayment, this.#limits.maximumPayment, 0)
    const attempts = parseLimit('paymentRetryAttempts', request.paymentRetryAttempts, this.#limits.paymentAttempts, 0)
    const sessionAttempts = parseLimit('retryCounter', request.retryCounter, SESSION_ATTEMPTS)
    const prepared = await prepareRequest(url, request)
    const { origin } = prepared.url
    const send = (extraHeaders?: Record<string, string>): Promise<SignedAnswer> =>
      within(deadline, `an answer from ${origin}`, (signal) =>
        this.#clientFor(origin).send(
          { ...prepared, headers: { ...prepared.headers, ...extraHeaders } },
          sessionAttempts,
          signal,
        ),
      )

    let { payment } = request
    if (!payment) {
      const answer = await send()
      // A caller who attached a payment of their own must not pay a second time.
      if (answer.status !== 402 || 'x-bsv-payment' in prepared.headers) return answer
      payment = await this.#pay(origin, answer, attempts === 0 ? 0 : ceiling, request)
    }
    return deliverPayment({ payment, attempts, signal: request.signal, send })
  }

  /** The key that the server at `url` is held to. Shakes hands if none is pinned yet. */
  async getServerIdentityKey(url: string | URL, wait: Wait = {}): Promise<string> {
    const { origin } = parseUrl(url)
    const connect = async (signal: AbortSignal): Promise<string> =>
      (await this.#clientFor(origin).connect(signal)).peerIdentityKey
    return this.serverKeys.get(origin) ?? within(this.#deadline(wait), `a handshake with ${origin}`, connect)
  }

  /** Those of the requested certificates that the server shows, verified. */
  async sendCertificateRequest(
    baseUrl: string | URL,
    certificatesToRequest: RequestedCertificateSet,
    wait: Wait = {},
  ): Promise<VerifiedCertificate[]> {
    const [{ origin }, requested] = [parseUrl(baseUrl), parseCertificateSet(certificatesToRequest)]
    return within(this.#deadline(wait), `certificates from ${origin}`, (signal) =>
      this.#clientFor(origin).requestCertificates(requested, signal),
    )
  }

  /** The certificates that servers have shown since the last call. */
  consumeReceivedCertificates(): VerifiedCertificate[] {
    return this.#certificates.splice(0)
  }

  async #pay(origin: string, answer: SignedAnswer, ceiling: number, request: AuthFetchRequest): Promise<HttpPayment> {
    const challenge = parseChallenge(answer)
    if (challenge.satoshis > ceiling) {
      const message = `${origin} asks for ${challenge.satoshis} satoshis, and maximumPayment allows ${ceiling}.`
      throw new AuthError('ERR_PAYMENT_LIMIT', message, { status: answer.status })
    }
    request.signal?.throwIfAborted()
    // No deadline here: a wallet that was left waiting could still pay, and the payment would be lost.
    const payment = await createPayment(this.wallet, challenge, origin, this.#originator)
    try {
      await request.onPayment?.(payment)
    } catch (cause) {
      throw new AuthError('ERR_PAYMENT_FAILED', 'onPayment failed, so the payment was not sent.', { cause, payment })
    }
    return payment
  }

  #deadline({ timeout, signal }: Wait): Deadline {
    return { timeout: parseLimit('timeout', timeout, this.#limits.timeout), signal }
  }

  #clientFor(origin: string): OriginClient {
    let client = this.#origins.get(origin)
    if (!client) this.#origins.set(origin, (client = new OriginClient(origin, this.#context)))
    return client
  }
}
