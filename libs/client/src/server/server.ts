import { fromUtf8, type AuthFetch, type SignedAnswer } from 'bsv-messagebox/auth'
import { LRUCache } from 'lru-cache'
import type { Context } from '../context'
import { isSilence, MessageBoxError } from '../errors'
import { obtain } from '../flow/collections'
import { withRetries } from '../flow/retry'
import { isObject, tryParse, type JsonObject } from '../json'
import { toRefusal, toTransportError } from './refusal'
import { fetchServerInfo, type ServerInfo } from './server-info'

const INFO_FRESH_MS = { answered: 60_000, unanswered: 1000 }
const KNOWN_SERVERS = 1000
const JSON_HEADERS = { 'content-type': 'application/json' }
const decoder = new TextDecoder()

export interface Answer {
  body: JsonObject
  /** The size of the body in bytes. */
  length: number
  serverKey: string
}

export interface CallOptions {
  /** One attempt, for callers that try again by themselves. */
  once?: boolean
  /** Retry even at a host that let the last call's retries all go unanswered. */
  insist?: boolean
  /** A larger request is refused without being sent. */
  maxBytes?: number
  signal?: AbortSignal
}

type Query = Record<string, string | number | string[] | undefined>

/** Signed JSON calls to one host. Each resolves with a verified success, or throws a `MessageBoxError`. */
export class Server {
  #info?: Promise<ServerInfo>
  #infoFreshUntil = 0
  #lastAnsweredInfo?: ServerInfo
  /** So that one dead host among several does not slow down every listing. */
  #presumedDown = false

  constructor(
    readonly host: string,
    private readonly authFetch: AuthFetch,
    private readonly context: Context,
  ) {}

  get requestMs(): number {
    return this.context.settings.timing.requestMs
  }

  /** What the host offers, as last heard. Never fails. */
  async info(): Promise<ServerInfo> {
    const info = await (this.#info && Date.now() < this.#infoFreshUntil ? this.#info : this.askInfo())
    return this.#lastAnsweredInfo ?? info
  }

  /** What the host says right now. Never fails. */
  askInfo(): Promise<ServerInfo> {
    const { lifetime, settings } = this.context
    const asking = lifetime.child()
    void asking.sleep(Math.min(settings.timing.requestMs, settings.timing.socketMs)).then(() => asking.end())
    this.#infoFreshUntil = Infinity
    return (this.#info = asking
      .abortable((signal) => fetchServerInfo(this.host, signal, settings.fetch))
      .then((info) => {
        asking.end()
        if (info.answered) this.#lastAnsweredInfo = info
        this.#infoFreshUntil = Date.now() + (info.answered ? INFO_FRESH_MS.answered : INFO_FRESH_MS.unanswered)
        return info
      }))
  }

  async post(path: string, request: object, options: CallOptions = {}): Promise<Answer> {
    const body = fromUtf8(JSON.stringify(request))
    if (body.length > (options.maxBytes ?? Infinity)) {
      const message = `The request is ${body.length} bytes, and ${this.host} takes at most ${options.maxBytes}.`
      throw new MessageBoxError('ERR_MESSAGE_BODY_TOO_LARGE', message, { host: this.host, status: 413 })
    }
    const attempt = (): Promise<Answer> => this.#attempt(path, body, options.signal)
    return options.once ? attempt() : this.retrying(options, attempt)
  }

  get(path: string, query: Query): Promise<Answer> {
    const pairs = Object.entries(query).flatMap(([name, values]) =>
      [values ?? []].flat().map((value) => [name, String(value)]),
    )
    const search = pairs.length > 0 ? `?${new URLSearchParams(pairs).toString()}` : ''
    return this.retrying({}, () => this.#attempt(path + search))
  }

  async retrying<Result>(options: CallOptions, work: (attempt: number) => Promise<Result>): Promise<Result> {
    const { settings, lifetime } = this.context
    const policy = this.#presumedDown && !options.insist ? { ...settings.retry, attempts: 1 } : settings.retry
    try {
      return await withRetries(policy, lifetime, work, options.signal)
    } catch (error) {
      this.#presumedDown = isSilence(error)
      throw error
    }
  }

  badResponse(expected: string): MessageBoxError {
    return new MessageBoxError('ERR_BAD_RESPONSE', `${this.host} did not answer with ${expected}.`, { host: this.host })
  }

  async #attempt(path: string, request?: Uint8Array, signal?: AbortSignal): Promise<Answer> {
    const { status, headers, body: bytes, serverIdentityKey } = await this.#exchange(path, request, signal)
    this.#presumedDown = false
    const body = tryParse(decoder.decode(bytes))
    if (status < 200 || status > 299 || (isObject(body) && body.status === 'error')) {
      throw toRefusal(this.host, status, body, headers['retry-after'])
    }
    if (!isObject(body)) throw this.badResponse('a JSON object')
    return { body, length: bytes.length, serverKey: serverIdentityKey }
  }

  async #exchange(path: string, body?: Uint8Array, signal?: AbortSignal): Promise<SignedAnswer> {
    const { lifetime } = this.context
    try {
      return await lifetime.abortable((closing) =>
        this.authFetch.fetchBytes(this.host + path, {
          ...(body && { method: 'POST', headers: JSON_HEADERS, body }),
          signal: signal ? AbortSignal.any([closing, signal]) : closing,
          // Delivery is paid by quote. A 402 would let any host charge for each request, and for each retry.
          maximumPayment: 0,
        }),
      )
    } catch (cause) {
      lifetime.throwIfEnded()
      if (signal?.aborted) throw new MessageBoxError('ERR_ABORTED', 'The call was aborted.', { cause })
      throw toTransportError(this.host, cause)
    }
  }
}

export class Servers {
  readonly #byHost = new LRUCache<string, Server>({ max: KNOWN_SERVERS })

  constructor(
    readonly authFetch: AuthFetch,
    private readonly context: Context,
  ) {}

  /** `host` must have been through `checkHost`. */
  at(host: string): Server {
    return obtain<string, Server>(this.#byHost, host, () => new Server(host, this.authFetch, this.context))
  }
}
