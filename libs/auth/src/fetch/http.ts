import { concatBytes } from '../bytes'
import { AuthError, reasonOf, type AuthErrorDetails } from '../errors'
import { isObject } from '../protocol/messages'
import type { PreparedRequest } from './request'

const QUOTED_CHARACTERS = 300
const LONGEST_EXPLANATION_BYTES = 16_384

/** An HTTP answer, read to its end. Header names are in lower case. */
export interface Answer {
  status: number
  headers: Record<string, string>
  body: Uint8Array
}

export type Fetch = (url: string, init: RequestInit) => Promise<Response>

/** Plain HTTP with a bound on the answer's size. Redirects are not followed: a signature is for one URL. */
export class Http {
  constructor(
    private readonly fetch: Fetch,
    private readonly maxResponseBytes: number,
  ) {}

  async exchange({ url, method, headers, body }: PreparedRequest, signal: AbortSignal): Promise<Answer> {
    // A browser's `fetch` refuses to run as another object's method.
    const { fetch } = this
    try {
      const response = await fetch(url.href, { method, headers, body: body as BodyInit, signal, redirect: 'manual' })
      return {
        status: response.status,
        headers: Object.fromEntries(response.headers),
        body: await this.#read(response),
      }
    } catch (cause) {
      signal.throwIfAborted()
      if (cause instanceof AuthError) throw cause
      const reason = reasonOf((cause instanceof Error && cause.cause) || cause) || reasonOf(cause)
      throw new AuthError('ERR_NETWORK', `No answer from ${url.origin}: ${reason}`, { cause })
    }
  }

  async #read(response: Response): Promise<Uint8Array> {
    // React Native's `fetch` has no streams.
    if (!response.body) return new Uint8Array(await response.arrayBuffer())
    const reader = response.body.getReader()
    const chunks: Uint8Array[] = []
    let length = 0
    for (let next = await reader.read(); !next.done; next = await reader.read()) {
      chunks.push(next.value)
      if ((length += next.value.length) > this.maxResponseBytes) {
        reader.cancel().catch(() => {})
        const message = `The answer is larger than ${this.maxResponseBytes} bytes (maxResponseBytes).`
        throw new AuthError('ERR_RESPONSE_TOO_LARGE', message, { status: response.status })
      }
    }
    return chunks.length === 1 ? (chunks[0] as Uint8Array) : concatBytes(chunks)
  }
}

export function isSuccess({ status }: Answer): boolean {
  return status >= 200 && status < 300
}

/** What an answer says about a failure, as text that is safe to print. */
export function explain({ status, headers, body }: Answer): AuthErrorDetails & { summary: string } {
  const text = new TextDecoder().decode(body.subarray(0, LONGEST_EXPLANATION_BYTES))
  const { code, description, message } = parseObject(text)
  const said = [description, message].find((value) => typeof value === 'string') ?? text.replace(/<[^<>]*>/g, ' ')
  const quote = said
    .replace(/[\p{C}\s]+/gu, ' ')
    .trim()
    .slice(0, QUOTED_CHARACTERS)
  return {
    status,
    serverCode: typeof code === 'string' && /^\w{1,100}$/.test(code) ? code : undefined,
    retryAfter: parseRetryAfter(headers['retry-after']),
    summary: quote ? `HTTP ${status}: ${quote}` : `HTTP ${status}`,
  }
}

export function unsignedAnswer(origin: string, answer: Answer): AuthError {
  const details = explain(answer)
  return new AuthError('ERR_UNSIGNED_RESPONSE', `${origin} answered without a signature, ${details.summary}`, details)
}

/** Seconds, from either form of the header. */
export function parseRetryAfter(header: string | null | undefined): number | undefined {
  if (!header) return undefined
  const seconds = /^\d+$/.test(header) ? Number(header) : Math.ceil((Date.parse(header) - Date.now()) / 1000)
  return Number.isFinite(seconds) ? Math.max(0, seconds) : undefined
}

function parseObject(text: string): Record<string, unknown> {
  try {
    const value: unknown = JSON.parse(text)
    return isObject(value) ? value : {}
  } catch {
    return {}
  }
}
