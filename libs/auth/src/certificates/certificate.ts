import type { WalletProtocol } from '@bsv/sdk'
import { concatBytes, fromBase64, fromHex, fromUtf8 } from '../bytes'
import { AuthError } from '../errors'
import { isObject } from '../protocol/messages'
import { sized, varint } from '../protocol/varint'

export const SIGNATURE_PROTOCOL: WalletProtocol = [2, 'certificate signature']
export const FIELD_PROTOCOL: WalletProtocol = [2, 'certificate field encryption']
const MAX_FIELDS = 100
/** What `@bsv/sdk` signs for its default revocation outpoint, which has no output index. */
const NO_INDEX = Uint8Array.of(0xff, 0, 0, 0, 0, 0, 0, 0, 0)

/** BRC-52: a certifier's signed statement about a subject. Each field is encrypted under a key of its own. */
export interface Certificate {
  type: string
  serialNumber: string
  subject: string
  certifier: string
  revocationOutpoint: string
  fields: Record<string, string>
  signature?: string
}

/** A certificate as it is shown: `keyring` holds the keys of the revealed fields, encrypted to one verifier. */
export interface VerifiableCertificate extends Certificate {
  keyring: Record<string, string>
}

export interface VerifiedCertificate extends VerifiableCertificate {
  signature: string
  /** The revealed fields, in plain text. */
  decryptedFields: Record<string, string>
}

const IDENTIFIER = /^(?=.{4,88}$)(?:[A-Za-z0-9+/]{4})*(?:[A-Za-z0-9+/]{2}==|[A-Za-z0-9+/]{3}=)?$/
const PUBLIC_KEY = /^0[23][0-9a-f]{64}$/
const PATTERNS = {
  type: IDENTIFIER,
  serialNumber: IDENTIFIER,
  subject: PUBLIC_KEY,
  certifier: PUBLIC_KEY,
  revocationOutpoint: /^[0-9a-f]{64}(?:\.\d{1,9})?$/i,
  signature: /^(?:[0-9a-f]{2}){8,80}$/i,
}

/** Checks the shape only, and leaves out whatever else the sender added. */
export function parseCertificate(value: unknown): Required<VerifiableCertificate> {
  if (!isObject(value)) refuseCertificate('A certificate must be an object.')
  const text = (name: keyof typeof PATTERNS): string => checkField(name, value[name])
  const texts = (name: string): Record<string, string> => {
    const values = isObject(value[name]) ? Object.values(value[name]) : malformed(name)
    const wellFormed = values.length <= MAX_FIELDS && values.every((item) => typeof item === 'string')
    return wellFormed ? (value[name] as Record<string, string>) : malformed(name)
  }
  return {
    type: text('type'),
    serialNumber: text('serialNumber'),
    subject: text('subject'),
    certifier: text('certifier'),
    revocationOutpoint: text('revocationOutpoint'),
    fields: texts('fields'),
    keyring: texts('keyring'),
    signature: text('signature'),
  }
}

export function checkField(name: keyof typeof PATTERNS, value: unknown): string {
  return typeof value === 'string' && PATTERNS[name].test(value) ? value : malformed(name)
}

/** The bytes that the certifier signs. */
export function certificatePayload(certificate: Certificate): Uint8Array {
  const [txid = '', outputIndex] = certificate.revocationOutpoint.split('.')
  const fields = Object.entries(certificate.fields).sort(([a], [b]) => a.localeCompare(b))
  return concatBytes([
    fromBase64(certificate.type),
    fromBase64(certificate.serialNumber),
    fromHex(certificate.subject),
    fromHex(certificate.certifier),
    fromHex(txid),
    outputIndex === undefined ? NO_INDEX : varint(Number(outputIndex)),
    varint(fields.length),
    ...fields.flat().flatMap((text) => sized(fromUtf8(text))),
  ])
}

export function refuseCertificate(reason: string, cause?: unknown): never {
  throw new AuthError('ERR_INVALID_CERTIFICATE', reason, { cause })
}

function malformed(name: string): never {
  refuseCertificate(`A certificate's ${name} is missing or malformed.`)
}
