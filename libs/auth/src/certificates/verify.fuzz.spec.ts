import { Certificate, MasterCertificate, PrivateKey, ProtoWallet, SymmetricKey } from '@bsv/sdk'
import fc from 'fast-check'
import { describe, expect, it, vi } from 'vitest'
import {
  certifiedSdkWallet,
  certifiedWallet,
  certifier,
  FIELDS,
  LICENCE,
  MEMBER,
  NAME_OF_MEMBER,
} from '../../../../test/support/certificates'
import { fuzzing } from '../../../../test/support/fuzz'
import {
  AuthError,
  getVerifiableCertificates,
  issueCertificate,
  KeyWallet,
  parseCertificateSet,
  requireCertificates,
} from '..'

const wallet = KeyWallet.random()
const show = (holder: any, asked = NAME_OF_MEMBER, to = wallet) =>
  getVerifiableCertificates(holder, asked, to.identityKey)
const check = (holder: any, shown: unknown[], required = NAME_OF_MEMBER) =>
  requireCertificates({ wallet }, holder.identityKey, shown, required)

describe('certificates', () => {
  it('issues what the SDK verifies and decrypts', async () => {
    const key = PrivateKey.fromRandom()
    const fields = fc.dictionary(
      fc.stringMatching(/^[a-bA-B_0-9é]{1,5}$/),
      fc.string({ unit: 'grapheme', minLength: 1 }),
      {
        minKeys: 1,
        maxKeys: 4,
      },
    )
    const property = fc.asyncProperty(fields, fc.nat(100_000), async (plain, index) => {
      const terms = {
        type: MEMBER,
        subject: key.toPublicKey().toString(),
        fields: plain,
        revocationOutpoint: `${'ab'.repeat(32)}.${index}`,
      }
      const issued = await issueCertificate(certifier, terms)
      expect(await Certificate.fromObject(issued).verify()).toBe(true)
      expect(
        await MasterCertificate.decryptFields(
          new ProtoWallet(key),
          issued.masterKeyring,
          issued.fields,
          issued.certifier,
        ),
      ).toEqual(plain)
    })
    await fc.assert(property, fuzzing(10))
  })

  it('opens a field whose key the SDK wrote without its leading zero', async () => {
    const random = vi.spyOn(SymmetricKey, 'fromRandom').mockReturnValue(new SymmetricKey(Array(31).fill(9)))
    const holder = await certifiedSdkWallet()
    expect(random).toHaveBeenCalled()
    random.mockRestore()
    expect(await check(holder, await show(holder))).toMatchObject([{ decryptedFields: { name: FIELDS.name } }])
  })

  it('refuses a certificate with any part changed', async () => {
    const [holder, other] = [await certifiedWallet(), await certifiedWallet({ type: LICENCE, by: KeyWallet.random() })]
    const [good]: any[] = await show(holder)
    const [foreign]: any[] = (await other.listCertificates({ certifiers: [], types: [] })).certificates
    const parts = fc.constantFrom(...Object.keys(good))
    const property = fc.asyncProperty(parts, fc.option(fc.jsonValue(), { nil: undefined }), async (part, value) => {
      const changed = value === undefined ? foreign[part] : value
      fc.pre(changed !== good[part])
      await expect(check(holder, [{ ...good, [part]: changed }])).rejects.toBeInstanceOf(AuthError)
    })
    await fc.assert(property, fuzzing(300))
    expect(await check(holder, [{ ...good, decryptedFields: { name: 'Forged' } }])).toMatchObject([
      { decryptedFields: { name: FIELDS.name } },
    ])
  })

  it("refuses someone else's certificate, one shown to someone else, and too many", async () => {
    const holder = await certifiedWallet()
    const shown = await show(holder)
    await expect(check(KeyWallet.random(), shown)).rejects.toThrow('someone other than its sender')
    await expect(check(holder, await show(holder, NAME_OF_MEMBER, KeyWallet.random()))).rejects.toThrow('does not open')
    await expect(check(holder, Array(33).fill(shown[0]))).rejects.toThrow('At most 32')
  })

  it('requires every type, and every field of each', async () => {
    const holder = await certifiedWallet()
    const required = { ...NAME_OF_MEMBER, types: { [MEMBER]: ['name', 'email'], [LICENCE]: [] } }
    await expect(check(holder, await show(holder), required)).rejects.toThrow(`type ${MEMBER}`)
    await expect(check(holder, await show(holder, required), required)).rejects.toThrow(`type ${LICENCE}`)
    holder.addCertificate(
      await issueCertificate(certifier, { type: LICENCE, subject: holder.identityKey, fields: FIELDS }),
    )
    expect((await check(holder, await show(holder, required), required)).map((shown) => shown.decryptedFields)).toEqual(
      [FIELDS, {}],
    )
  })

  it('refuses a request that would require nothing by mistake', () => {
    for (const set of [{ ...NAME_OF_MEMBER, certifiers: [] }, { ...NAME_OF_MEMBER, types: {} }, { certifiers: 'a' }]) {
      expect(() => parseCertificateSet(set)).toThrow(AuthError)
    }
  })
})
