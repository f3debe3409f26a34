import { fromUtf8 } from '../bytes'
import { AuthError, reasonOf, type HttpPayment } from '../errors'
import { isSignedRequestHeader } from '../protocol/http-payloads'

export interface AuthFetchRequest {
  method?: string
  /** Only `content-type`, `authorization` and `x-bsv-*`, as no other would be signed. */
  headers?: HeadersInit
  /** Text, bytes, a `Blob` or `URLSearchParams`. Any other object is sent as JSON. */
  body?: unknown
  /** Milliseconds for one answer, with the handshake if one is needed. */
  timeout?: number
  signal?: AbortSignal
  /** How often to send this request while the server says that the session is lost; 3 by default. */
  retryCounter?: number
  /** The most satoshis to pay for this request. */
  maximumPayment?: number
  /** How often to send this request with its payment. */
  paymentRetryAttempts?: number
  /** The `payment` of an earlier error, to offer in place of a new one. */
  payment?: HttpPayment
  /** Called once the wallet has paid, before the payment is sent. */
  onPayment?: (payment: HttpPayment) => unknown
}

/** A request in the form in which it is both signed and sent. */
export interface PreparedRequest {
  url: URL
  method: string
  headers: Record<string, string>
  body?: Uint8Array
}

const JSON_TYPE = 'application/json'
const BINARY_TYPE = 'application/octet-stream'

export function parseUrl(url: string | URL): URL {
  let parsed: URL
  try {
    parsed = new URL(url)
  } catch {
    refuse('The URL must be absolute, such as https://example.org/path.')
  }
  if (parsed.protocol !== 'https:' && parsed.protocol !== 'http:') refuse('The URL must start with https: or http:.')
  if (parsed.username || parsed.password) refuse('The URL must not hold a user name or password.')
  return parsed
}

export async function prepareRequest(url: string | URL, request: AuthFetchRequest): Promise<PreparedRequest> {
  const method = (request.method ?? 'GET').toUpperCase()
  if (!/^[A-Z-]+$/.test(method)) refuse('The method must be a word such as GET or POST.')
  const headers = parseHeaders(request.headers)
  const prepared = { url: parseUrl(url), method, headers }
  if (method === 'GET' || method === 'HEAD') {
    return request.body == null ? prepared : refuse(`A ${method} request cannot have a body.`)
  }

  // Express servers read a missing JSON body as {}, and verify that.
  const content = request.body ?? (headers['content-type'] === JSON_TYPE ? '{}' : undefined)
  if (content === undefined) return prepared
  const [body, type] = await encodeBody(content)
  headers['content-type'] ??= withoutParameters(type)
  return { ...prepared, body }
}

function parseHeaders(given: HeadersInit | undefined): Record<string, string> {
  let headers: Record<string, string>
  try {
    headers = given ? Object.fromEntries(new Headers(given)) : {}
  } catch {
    // The platform's message would repeat the value, which may be a token.
    refuse('A header has a name or a value that HTTP does not allow.')
  }
  const unsigned = Object.keys(headers).find((name) => !isSignedRequestHeader(name))
  if (unsigned !== undefined) {
    refuse(`The header ${unsigned} is not allowed: only content-type, authorization and x-bsv-* (not x-bsv-auth-*).`)
  }
  // Express servers verify the body only under a bare content type.
  const type = headers['content-type']
  if (type !== undefined) headers['content-type'] = withoutParameters(type)
  return headers
}

/** A multipart body cannot be read without its boundary. */
function withoutParameters(type: string): string {
  return type.startsWith('multipart/') ? type : type.replace(/;.*/, '').trim()
}

async function encodeBody(body: unknown): Promise<[bytes: Uint8Array, contentType: string]> {
  if (typeof body === 'string') return [fromUtf8(body), 'text/plain']
  if (ArrayBuffer.isView(body)) return [new Uint8Array(body.buffer, body.byteOffset, body.byteLength), BINARY_TYPE]
  if (body instanceof ReadableStream) refuse('A stream cannot be signed: read it first.')
  if ([ArrayBuffer, Blob, URLSearchParams, FormData].some((kind) => body instanceof kind)) {
    const encoded = new Response(body as BodyInit)
    return [new Uint8Array(await encoded.arrayBuffer()), encoded.headers.get('content-type') ?? BINARY_TYPE]
  }
  try {
    return [fromUtf8(JSON.stringify(body)), JSON_TYPE]
  } catch (error) {
    refuse(`The body cannot be written as JSON: ${reasonOf(error)}`)
  }
}

function refuse(reason: string): never {
  throw new AuthError('ERR_INVALID_PARAMETER', reason)
}
