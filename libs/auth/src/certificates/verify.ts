import { fromBase64, fromHex, toNumbers, toUtf8 } from '../bytes'
import { defaultBackend } from '../crypto/default-backend'
import { openBox } from '../crypto/sealed-box'
import { AuthError } from '../errors'
import { KeyWallet } from '../keys/key-wallet'
import type { Party } from '../protocol/handshake'
import type { RequestedCertificateSet } from '../protocol/messages'
import {
  certificatePayload,
  FIELD_PROTOCOL,
  parseCertificate,
  refuseCertificate,
  SIGNATURE_PROTOCOL,
  type VerifiableCertificate,
  type VerifiedCertificate,
} from './certificate'
import { isRequested, missingType } from './requests'

export const MAX_CERTIFICATES = 32
let anyone: KeyWallet | undefined

type Verifier = Pick<Party, 'wallet' | 'originator'>

/**
 * Throws unless each certificate is about `subject`, is signed by its certifier, opens with its keyring and answers
 * one of `requests`, if there are any. Revocation is on the chain, and is not looked up.
 */
export async function verifyCertificates(
  us: Verifier,
  subject: string,
  presented: unknown[],
  requests: RequestedCertificateSet[],
): Promise<VerifiedCertificate[]> {
  if (presented.length > MAX_CERTIFICATES) refuseCertificate(`At most ${MAX_CERTIFICATES} certificates may be shown.`)
  const verified: VerifiedCertificate[] = []
  for (const certificate of presented.map(parseCertificate)) {
    const name = `Certificate ${certificate.serialNumber}`
    if (certificate.subject !== subject) refuseCertificate(`${name} is about someone other than its sender.`)
    if (requests.length > 0 && !requests.some((request) => isRequested(certificate, request))) {
      refuseCertificate(`${name} is of a type, or from a certifier, that was not requested.`)
    }
    await checkSignature(certificate).catch((cause) => refuseCertificate(`${name} has an invalid signature.`, cause))
    const decryptedFields = await decryptFields(us, certificate).catch((cause) =>
      refuseCertificate(`${name} does not open with its keyring.`, cause),
    )
    verified.push({ ...certificate, decryptedFields })
  }
  return verified
}

/** As `verifyCertificates`, and together they must show every type and field of `required`. */
export async function requireCertificates(
  us: Verifier,
  subject: string,
  presented: unknown[],
  required: RequestedCertificateSet,
): Promise<VerifiedCertificate[]> {
  const verified = await verifyCertificates(us, subject, presented, [required])
  const type = missingType(verified, required)
  if (type === undefined) return verified
  throw new AuthError('ERR_CERTIFICATES_REQUIRED', `No certificate of type ${type} reveals the required fields.`)
}

async function checkSignature(certificate: Required<VerifiableCertificate>): Promise<void> {
  anyone ??= new KeyWallet('anyone')
  await anyone.verifySignature({
    hashToDirectlyVerify: toNumbers(defaultBackend.sha256(certificatePayload(certificate))),
    signature: toNumbers(fromHex(certificate.signature)),
    protocolID: SIGNATURE_PROTOCOL,
    keyID: `${certificate.type} ${certificate.serialNumber}`,
    counterparty: certificate.certifier,
  })
}

async function decryptFields(us: Verifier, certificate: VerifiableCertificate): Promise<Record<string, string>> {
  const { serialNumber, subject, fields, keyring } = certificate
  const revealed: [string, string][] = []
  for (const [name, encryptedKey] of Object.entries(keyring)) {
    const field = fromBase64(fields[name] ?? '')
    const ciphertext = toNumbers(fromBase64(encryptedKey))
    const args = { ciphertext, protocolID: FIELD_PROTOCOL, keyID: `${serialNumber} ${name}`, counterparty: subject }
    const { plaintext } = await us.wallet.decrypt(args, us.originator)
    // Other wallets hold this key as a number, and drop its leading zeros.
    const key = new Uint8Array(32)
    key.set(plaintext, key.length - plaintext.length)
    revealed.push([name, toUtf8(openBox(defaultBackend, key, field))])
  }
  return Object.fromEntries(revealed)
}
