import type * as Brc100 from '@bsv/sdk'
import { fromBase64, fromNumbers, toBase64, toNumbers } from '../bytes'
import { KeyWallet } from '../keys/key-wallet'
import { FIELD_PROTOCOL, parseCertificate, refuseCertificate, type VerifiableCertificate } from './certificate'
import type { MasterCertificate } from './issue'

/** A `KeyWallet` that also holds certificates. It has no user to ask, so it reveals fields to whoever requests them. */
export class CertifiedWallet extends KeyWallet {
  readonly #held: Required<VerifiableCertificate>[] = []

  constructor(privateKey: string | Uint8Array, certificates: MasterCertificate[] = []) {
    super(privateKey)
    for (const certificate of certificates) this.addCertificate(certificate)
  }

  addCertificate(master: MasterCertificate): void {
    const certificate = parseCertificate({ ...master, keyring: master.masterKeyring })
    if (certificate.subject !== this.identityKey) refuseCertificate('The certificate is about another identity.')
    this.#held.push(certificate)
  }

  /** An empty list of certifiers or of types matches all. */
  async listCertificates(args: Brc100.ListCertificatesArgs): Promise<Brc100.ListCertificatesResult> {
    const { certifiers, types, limit = 10, offset = 0 } = args
    const matches = (wanted: string[], value: string): boolean => wanted.length === 0 || wanted.includes(value)
    const found = this.#held.filter(({ certifier, type }) => matches(certifiers, certifier) && matches(types, type))
    return { totalCertificates: found.length, certificates: structuredClone(found.slice(offset, offset + limit)) }
  }

  async proveCertificate(args: Brc100.ProveCertificateArgs): Promise<Brc100.ProveCertificateResult> {
    const { serialNumber, certifier } = args.certificate
    const held = this.#held.find((other) => other.serialNumber === serialNumber && other.certifier === certifier)
    if (!held) refuseCertificate('The wallet does not hold this certificate.')

    const keyringForVerifier: Record<string, string> = {}
    for (const name of args.fieldsToReveal) {
      const masterKey = held.keyring[name]
      if (typeof masterKey !== 'string') refuseCertificate(`The certificate has no field ${name}.`)
      const fromCertifier = { protocolID: FIELD_PROTOCOL, keyID: name, counterparty: held.certifier }
      const toVerifier = { protocolID: FIELD_PROTOCOL, keyID: `${serialNumber} ${name}`, counterparty: args.verifier }
      const { plaintext } = await this.decrypt({ ...fromCertifier, ciphertext: toNumbers(fromBase64(masterKey)) })
      const { ciphertext } = await this.encrypt({ ...toVerifier, plaintext })
      keyringForVerifier[name] = toBase64(fromNumbers(ciphertext))
    }
    return { keyringForVerifier }
  }
}
