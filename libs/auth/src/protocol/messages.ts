import { isByteArray, toBase64 } from '../bytes'
import { randomBytes } from '../crypto/random'
import { AuthError } from '../errors'

export const AUTH_VERSION = '0.1'

export interface RequestedCertificateSet {
  certifiers: string[]
  /** The names of the fields to reveal, by certificate type. */
  types: Record<string, string[]>
}

interface Envelope {
  version: string
  identityKey: string
}

/** The fields that tie a message to a session and sign it. */
export interface Seal extends Envelope {
  nonce: string
  yourNonce: string
  signature: number[]
}

export interface InitialRequest extends Envelope {
  messageType: 'initialRequest'
  initialNonce: string
  requestedCertificates?: RequestedCertificateSet
}

export interface InitialResponse extends Envelope {
  messageType: 'initialResponse'
  initialNonce: string
  yourNonce: string
  signature: number[]
  requestedCertificates?: RequestedCertificateSet
  certificates?: unknown[]
}

export interface GeneralMessage extends Seal {
  messageType: 'general'
  payload: number[]
}

export interface CertificateRequest extends Seal {
  messageType: 'certificateRequest'
  initialNonce?: string
  requestedCertificates: RequestedCertificateSet
}

export interface CertificateResponse extends Seal {
  messageType: 'certificateResponse'
  initialNonce?: string
  certificates: unknown[]
}

export type AuthMessage = InitialRequest | InitialResponse | GeneralMessage | CertificateRequest | CertificateResponse

export const newSessionNonce = (): string => toBase64(randomBytes(48))
export const newMessageNonce = (): string => toBase64(randomBytes(32))

type Rule = readonly [test: (value: unknown) => boolean, expectation: string]

export const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value)
const isStrings = (value: unknown): boolean => Array.isArray(value) && value.every((item) => typeof item === 'string')
export const isCertificateSet = (value: unknown): value is RequestedCertificateSet =>
  isObject(value) && isStrings(value.certifiers) && isObject(value.types) && Object.values(value.types).every(isStrings)
const matching = (pattern: RegExp, expectation: string): Rule => [
  (value) => typeof value === 'string' && pattern.test(value),
  expectation,
]
const optional = ([test, expectation]: Rule): Rule => [(value) => value == null || test(value), expectation]

const RULES = {
  version: [(value) => value === AUTH_VERSION, `"${AUTH_VERSION}"`],
  identityKey: matching(/^0[23][0-9a-f]{64}$/, 'a compressed public key in lower-case hex'),
  sessionNonce: matching(/^(?:[A-Za-z0-9+/]{64}|[A-Za-z0-9+/]{42}[AEIMQUYcgkosw048]=)$/, 'base64 of 48 or 32 bytes'),
  nonce: matching(/^[A-Za-z0-9+/]{42}[AEIMQUYcgkosw048]=$/, 'base64 of 32 bytes'),
  hexSignature: matching(/^(?:[0-9a-fA-F]{2}){1,80}$/, 'a DER signature in hex'),
  bytes: [isByteArray, 'an array of bytes'],
  certificates: [Array.isArray, 'an array'],
  requested: [isCertificateSet, 'an object with certifiers and types'],
} satisfies Record<string, Rule>

const SEAL = { nonce: RULES.nonce, yourNonce: RULES.sessionNonce, signature: RULES.bytes }
const HELLO = { initialNonce: RULES.sessionNonce, requestedCertificates: optional(RULES.requested) }
const FIELDS: Record<AuthMessage['messageType'], Record<string, Rule>> = {
  initialRequest: HELLO,
  initialResponse: {
    ...HELLO,
    yourNonce: RULES.sessionNonce,
    signature: RULES.bytes,
    certificates: optional(RULES.certificates),
  },
  general: { ...SEAL, payload: RULES.bytes },
  certificateRequest: { ...SEAL, requestedCertificates: RULES.requested },
  certificateResponse: { ...SEAL, certificates: RULES.certificates },
}

/** Checks the shape of a message from the other party. It says nothing about the signature. */
export function parseAuthMessage(value: unknown): AuthMessage {
  if (!isObject(value)) throw new AuthError('ERR_AUTH_MALFORMED', 'An authentication message must be an object.')
  const { messageType } = value
  check('version', value.version, RULES.version)
  if (typeof messageType !== 'string' || !Object.hasOwn(FIELDS, messageType)) {
    throw new AuthError('ERR_AUTH_MALFORMED', `messageType must be one of ${Object.keys(FIELDS).join(', ')}.`)
  }
  check('identityKey', value.identityKey, RULES.identityKey)
  for (const [name, rule] of Object.entries(FIELDS[messageType as keyof typeof FIELDS])) check(name, value[name], rule)
  return value as unknown as AuthMessage
}

/** Checks one field that travels as an HTTP header. */
export function parseField(
  name: string,
  value: unknown,
  kind: 'version' | 'identityKey' | 'sessionNonce' | 'nonce' | 'hexSignature',
): string {
  check(name, value, RULES[kind])
  return value as string
}

function check(name: string, value: unknown, [test, expectation]: Rule): void {
  if (!test(value)) throw new AuthError('ERR_AUTH_MALFORMED', `${name} must be ${expectation}.`)
}
