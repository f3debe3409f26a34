import { fromNumbers, fromUtf8, toBase64, toHex, toNumbers } from '../bytes'
import { defaultBackend } from '../crypto/default-backend'
import { randomBytes } from '../crypto/random'
import { sealBox } from '../crypto/sealed-box'
import { AuthError } from '../errors'
import { parseIdentityKey } from '../keys/identity-key'
import type { CryptoWallet } from '../keys/key-wallet'
import { certificatePayload, checkField, FIELD_PROTOCOL, SIGNATURE_PROTOCOL, type Certificate } from './certificate'

const IRREVOCABLE = `${'0'.repeat(64)}.0`

/** A certificate as its subject keeps it: `masterKeyring` holds the key of every field, encrypted to the subject. */
export interface MasterCertificate extends Certificate {
  masterKeyring: Record<string, string>
}

export interface CertificateTerms {
  /** Base64 of 32 bytes. */
  type: string
  subject: string
  /** In plain text. */
  fields: Record<string, string>
  /** `<txid>.<output index>`; by default all zeros, which nobody can spend. */
  revocationOutpoint?: string
}

export async function issueCertificate(
  certifier: CryptoWallet,
  terms: CertificateTerms,
  originator?: string,
): Promise<MasterCertificate> {
  const subject = parseIdentityKey(terms.subject, 'The subject')
  const certificate: MasterCertificate = {
    type: checkField('type', terms.type),
    serialNumber: toBase64(randomBytes(32)),
    subject,
    certifier: (await certifier.getPublicKey({ identityKey: true }, originator)).publicKey,
    revocationOutpoint: checkField('revocationOutpoint', terms.revocationOutpoint ?? IRREVOCABLE),
    fields: {},
    masterKeyring: {},
  }
  for (const [name, value] of Object.entries(terms.fields)) {
    // `@bsv/sdk` cannot decrypt an empty field.
    if (typeof value !== 'string' || value === '') {
      throw new AuthError('ERR_INVALID_PARAMETER', `The field ${name} must be a string that is not empty.`)
    }
    const key = crypto.getRandomValues(new Uint8Array(32))
    const args = { plaintext: toNumbers(key), protocolID: FIELD_PROTOCOL, keyID: name, counterparty: subject }
    certificate.fields[name] = toBase64(sealBox(defaultBackend, key, fromUtf8(value)))
    certificate.masterKeyring[name] = toBase64(fromNumbers((await certifier.encrypt(args, originator)).ciphertext))
  }

  const data = toNumbers(certificatePayload(certificate))
  const keyID = `${certificate.type} ${certificate.serialNumber}`
  const args = { data, protocolID: SIGNATURE_PROTOCOL, keyID, counterparty: 'anyone' }
  const { signature } = await certifier.createSignature(args, originator)
  return { ...certificate, signature: toHex(fromNumbers(signature)) }
}
