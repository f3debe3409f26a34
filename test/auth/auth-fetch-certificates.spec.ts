import { VerifiableCertificate } from '@bsv/sdk'
import { AuthFetch, KeyWallet } from 'bsv-messagebox/auth'
import { describe, expect, it } from 'vitest'
import {
  certifiedSdkWallet,
  certifiedWallet,
  certifier,
  FIELDS,
  LICENCE,
  MEMBER,
  NAME_OF_MEMBER,
} from '../support/certificates'
import { expressServer } from './express-server'

describe('AuthFetch and certificates, against the published middleware', () => {
  it.each([certifiedWallet, certifiedSdkWallet])('reveals only the requested fields (%#)', async (makeWallet) => {
    const [wallet, shown] = [await certifiedSdkWallet(), [] as any[]]
    const onCertificatesReceived = (_sender: string, certificates: any[]) => shown.push(...certificates)
    const { url } = await expressServer({ wallet, certificatesToRequest: NAME_OF_MEMBER, onCertificatesReceived })
    const client = new AuthFetch(await makeWallet())

    expect((await client.fetch(`${url}/echo`)).ok).toBe(true)
    expect(shown).toHaveLength(1)
    const certificate = VerifiableCertificate.fromCertificate(shown[0], shown[0].keyring)
    expect(await certificate.decryptFields(wallet)).toEqual({ name: FIELDS.name })
  })

  it('says at once that the wallet lacks what the server requires', async () => {
    const { url } = await expressServer({ certificatesToRequest: NAME_OF_MEMBER })
    await expect(new AuthFetch(KeyWallet.random()).fetch(`${url}/echo`)).rejects.toMatchObject({
      code: 'ERR_CERTIFICATES_REQUIRED',
      message: expect.stringContaining(MEMBER),
    })
  })

  it("verifies the server's certificates in the handshake", async () => {
    const { url } = await expressServer({ wallet: await certifiedSdkWallet() })
    const client = new AuthFetch(KeyWallet.random(), NAME_OF_MEMBER)
    expect((await client.fetch(`${url}/echo`)).ok).toBe(true)
    expect(client.consumeReceivedCertificates().map((shown) => shown.decryptedFields)).toEqual([{ name: FIELDS.name }])
    expect(client.consumeReceivedCertificates()).toEqual([])
  })

  it('asks for certificates later, also after a restart', async () => {
    const server = await expressServer({ wallet: await certifiedSdkWallet() })
    const client = new AuthFetch(KeyWallet.random())
    const request = { certifiers: [certifier.identityKey], types: { [MEMBER]: ['email'] } }
    expect(await client.sendCertificateRequest(server.url, request)).toMatchObject([
      { decryptedFields: { email: FIELDS.email } },
    ])
    server.restart()
    expect(await client.sendCertificateRequest(server.url, request)).toHaveLength(1)
  })

  it.each([
    ['none', () => certifiedWallet({ type: LICENCE }), NAME_OF_MEMBER, 'ERR_CERTIFICATES_REQUIRED'],
    [
      "another certifier's",
      certifiedSdkWallet,
      { ...NAME_OF_MEMBER, certifiers: [KeyWallet.random().identityKey] },
      'ERR_INVALID_CERTIFICATE',
    ],
  ])('sends nothing to a server that shows %s', async (_name, makeWallet, requestedCertificates, code) => {
    const { url, front } = await expressServer({ wallet: await makeWallet() })
    let requests = 0
    front.get('/echo', (_request, _response, next) => (requests++, next()))
    await expect(
      new AuthFetch(KeyWallet.random(), { requestedCertificates }).fetch(`${url}/echo`),
    ).rejects.toMatchObject({ code })
    expect(requests).toBe(0)
  })
})
