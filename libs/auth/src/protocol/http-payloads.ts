import { concatBytes, fromBase64, fromUtf8 } from '../bytes'
import { sized, varint } from './varint'

/** Header names are in lower case. */
export type HeaderValues = Record<string, string | string[] | number | undefined>

export interface SignedRequest {
  requestId: string
  method: string
  path: string
  /** With its `?`, or empty. */
  query: string
  headers: HeaderValues
  body?: Uint8Array
}

export interface SignedResponse {
  requestId: string
  status: number
  headers: HeaderValues
  /** Some servers sign an empty body as an absent one. */
  body: Uint8Array | undefined
}

/** The varint of -1. */
const ABSENT = new Uint8Array(9).fill(0xff)

/** BRC-104: the bytes that a request's signature covers. */
export function requestPayload({ requestId, method, path, query, headers, body }: SignedRequest): Uint8Array {
  return concatBytes([
    fromBase64(requestId),
    ...sized(fromUtf8(method)),
    ...optional(fromUtf8(path)),
    ...optional(fromUtf8(query)),
    ...signedHeaders(headers, isSignedRequestHeader),
    ...optional(body),
  ])
}

/** BRC-104: the bytes that a response's signature covers. */
export function responsePayload({ requestId, status, headers, body }: SignedResponse): Uint8Array {
  return concatBytes([
    fromBase64(requestId),
    varint(status),
    ...signedHeaders(headers, isSignedHeader),
    ...(body ? sized(body) : [ABSENT]),
  ])
}

export function isSignedRequestHeader(name: string): boolean {
  return name === 'content-type' || isSignedHeader(name)
}

function isSignedHeader(name: string): boolean {
  return name === 'authorization' || (name.startsWith('x-bsv-') && !name.startsWith('x-bsv-auth'))
}

function signedHeaders(headers: HeaderValues, isSigned: (name: string) => boolean): Uint8Array[] {
  const names = Object.keys(headers).filter(isSigned)
  const parts = [varint(names.length)]
  for (const name of names.sort((a, b) => a.localeCompare(b))) {
    const value = String(headers[name])
    // Browsers and proxies add a charset, so the content type is signed without its parameters.
    const signedValue = name === 'content-type' ? value.replace(/;.*/, '').trim() : value
    parts.push(...sized(fromUtf8(name)), ...sized(fromUtf8(signedValue)))
  }
  return parts
}

function optional(bytes: Uint8Array | undefined): Uint8Array[] {
  return bytes?.length ? sized(bytes) : [ABSENT]
}
