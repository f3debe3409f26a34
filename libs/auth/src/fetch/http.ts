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

/** One plain HTTP exchange. It follows no redirect, since a signature is for one URL. */
export type Carrier = (
  request: PreparedRequest,
  signal: AbortSignal,
  body: BoundedBody,
) => Promise<Omit<Answer, 'body'>>

/** Gathers an answer's body, and throws once it is too large. */
export class BoundedBody {
  readonly #chunks: Uint8Array[] = []
  #length = 0

  constructor(private readonly maxBytes: number) {}

  get bytes(): Uint8Array {
    return this.#chunks.length === 1 ? (this.#chunks[0] as Uint8Array) : concatBytes(this.#chunks)
  }

  add(chunk: Uint8Array, status: number): void {
    if ((this.#length += chunk.length) > this.maxBytes) {
      const message = `The answer is larger than ${this.maxBytes} bytes (maxResponseBytes).`
      throw new AuthError('ERR_RESPONSE_TOO_LARGE', message, { status })
    }
    this.#chunks.push(chunk)
  }
}

/** Plain HTTP with a bound on the answer's size. */
export class Http {
  constructor(
    private readonly carry: Carrier,
    private readonly maxResponseBytes: number,
  ) {}

  async exchange(request: PreparedRequest, signal: AbortSignal): Promise<Answer> {
    try {
      const body = new BoundedBody(this.maxResponseBytes)
      const { status, headers } = await this.carry(request, signal, body)
      return { status, headers, body: body.bytes }
    } catch (cause) {
      signal.throwIfAborted()
      if (cause instanceof AuthError) throw cause
      const reason = reasonOf((cause instanceof Error && cause.cause) || cause) || reasonOf(cause)
      throw new AuthError('ERR_NETWORK', `No answer from ${request.url.origin}: ${reason}`, { cause })
    }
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
