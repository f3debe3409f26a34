import { MasterCertificate, PrivateKey, ProtoWallet } from '@bsv/sdk'
import { CertifiedWallet, generatePrivateKey, issueCertificate, KeyWallet } from 'bsv-messagebox/auth'

export const MEMBER = Buffer.alloc(32, 1).toString('base64')
export const LICENCE = Buffer.alloc(32, 2).toString('base64')
export const FIELDS = { name: 'Zoë', email: 'zoe@example.org' }

const certifierKey = generatePrivateKey()
export const certifier = new KeyWallet(certifierKey)
/** Asks for the name, and not for the email address. */
export const NAME_OF_MEMBER = { certifiers: [certifier.identityKey], types: { [MEMBER]: ['name'] } }

/** Our wallet, with a certificate that we issued. */
export async function certifiedWallet({
  by = certifier,
  type = MEMBER,
  fields = FIELDS as Record<string, string>,
} = {}) {
  const wallet = new CertifiedWallet(generatePrivateKey())
  wallet.addCertificate(await issueCertificate(by, { type, subject: wallet.identityKey, fields }))
  return wallet
}

/** The SDK's wallet, with a certificate that the SDK issued and proves. */
export async function certifiedSdkWallet(): Promise<any> {
  const key = PrivateKey.fromRandom()
  const [wallet, identityKey] = [new ProtoWallet(key), key.toPublicKey().toString()]
  const issuer = new ProtoWallet(PrivateKey.fromHex(certifierKey))
  const master = await MasterCertificate.issueCertificateForSubject(issuer, identityKey, FIELDS, MEMBER)
  return Object.assign(wallet, {
    identityKey,
    listCertificates: async () => ({ totalCertificates: 1, certificates: [master] }),
    proveCertificate: async ({ verifier, fieldsToReveal }: any) => ({
      keyringForVerifier: await MasterCertificate.createKeyringForVerifier(
        wallet,
        master.certifier,
        verifier,
        master.fields,
        fieldsToReveal,
        master.masterKeyring,
        master.serialNumber,
      ),
    }),
  })
}
