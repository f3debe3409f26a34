import { BigNumber, Curve, KeyDeriver, PrivateKey, ProtoWallet, Signature } from '@bsv/sdk'
import fc from 'fast-check'
import { describe, expect, it } from 'vitest'
import { fuzzing } from '../../../../test/support/fuzz'
import {
  defaultBackend,
  generatePrivateKey,
  KeyWallet,
  parsePrivateKey,
  portableBackend,
  toHex,
  toIdentityKey,
} from '..'

const ORDER = BigInt(`0x${new Curve().n.toHex()}`)
const privateKey = fc.bigInt({ min: 1n, max: ORDER - 1n }).map((scalar) => scalar.toString(16).padStart(64, '0'))
const bytes = (minLength = 0, maxLength = 200) => fc.array(fc.nat(255), { minLength, maxLength })
const keyName = fc.record({
  protocolID: fc.tuple(
    fc.constantFrom(0, 1, 2),
    fc.stringMatching(/^ ?[a-zA-Z0-9]{5,12}( [a-z0-9]{1,7})?$/),
  ) as fc.Arbitrary<any>,
  keyID: fc.string({ unit: 'grapheme', minLength: 1, maxLength: 40 }),
})
const flip = (data: number[], bit: number) =>
  data.with((bit >> 3) % data.length, data[(bit >> 3) % data.length]! ^ (1 << (bit % 8)))

function withHighS(der: number[]) {
  const { r, s } = Signature.fromDER(der)
  return new Signature(r, new BigNumber(new Curve().n.toHex(), 16).sub(s)).toDER() as number[]
}

it('uses libsecp256k1 on Node', () => expect(defaultBackend.name).toBe('secp256k1'))

describe.each([defaultBackend, portableBackend])('KeyWallet on $name against @bsv/sdk', (backend) => {
  const party = (key: string) => {
    const ours = new KeyWallet(key, backend)
    return { ours, theirs: new ProtoWallet(PrivateKey.fromHex(key)), key: ours.identityKey }
  }
  /** A sender and a receiver, one of each implementation, in both directions. */
  function* directions(a: string, b: string, name: any) {
    const [alice, bob] = [party(a), party(b)]
    const [out, back] = [
      { ...name, counterparty: bob.key },
      { ...name, counterparty: alice.key },
    ]
    yield { sender: alice.ours, receiver: bob.theirs, out, back }
    yield { sender: alice.theirs, receiver: bob.ours, out, back }
  }

  it('derives the same keys, signatures and HMACs', async () => {
    const counterparty = fc.oneof(
      fc.constantFrom('self', 'anyone', undefined),
      privateKey.map((key) => party(key).key),
    )
    const property = fc.asyncProperty(
      privateKey,
      keyName,
      counterparty,
      fc.boolean(),
      bytes(),
      async (key, name, other, forSelf, data) => {
        const { ours, theirs } = party(key)
        const args = { ...name, counterparty: other, forSelf, data }
        expect(await ours.getPublicKey({ identityKey: true })).toEqual(await theirs.getPublicKey({ identityKey: true }))
        for (const method of ['getPublicKey', 'createSignature', 'createHmac'] as const) {
          expect(await ours[method](args)).toEqual(await theirs[method](args))
        }
      },
    )
    await fc.assert(property, fuzzing(25))
  })

  it('accepts signatures, high-S ones too, and refuses tampered ones', async () => {
    const property = fc.asyncProperty(
      privateKey,
      privateKey,
      keyName,
      bytes(1),
      fc.nat(),
      async (a, b, name, data, bit) => {
        for (const { sender, receiver, out, back } of directions(a, b, name)) {
          const { signature } = await sender.createSignature({ ...out, data })
          const verify = (change: object) => receiver.verifySignature({ ...back, data, signature, ...change })
          expect(await verify({})).toEqual({ valid: true })
          expect(await verify({ signature: withHighS(signature) })).toEqual({ valid: true })
          expect(await sender.verifySignature({ ...out, data, signature, forSelf: true })).toEqual({ valid: true })
          await expect(verify({ data: flip(data, bit) })).rejects.toThrow()
          await expect(verify({ signature: flip(signature, bit) })).rejects.toThrow()
          await expect(verify({ keyID: `${name.keyID}x` })).rejects.toThrow()
        }
      },
    )
    await fc.assert(property, fuzzing(15))
  })

  it('agrees on hashes at the edges of the scalar field', async () => {
    for (const value of [0n, 1n, ORDER - 1n, ORDER, ORDER + 1n, 2n ** 256n - 1n]) {
      const hash = [...Buffer.from(value.toString(16).padStart(64, '0'), 'hex')]
      for (const { sender, receiver, out, back } of directions('1'.repeat(64), '2'.repeat(64), {
        protocolID: [2, 'edges'],
        keyID: '1',
      })) {
        const { signature } = await sender.createSignature({ ...out, hashToDirectlySign: hash })
        expect(await receiver.verifySignature({ ...back, hashToDirectlyVerify: hash, signature })).toEqual({
          valid: true,
        })
      }
    }
  })

  async function exchangeSecrets(a: string, b: string, name: object, data: number[], bit: number) {
    for (const { sender, receiver, out, back } of directions(a, b, name)) {
      const { ciphertext } = await sender.encrypt({ ...out, plaintext: data })
      expect(await receiver.decrypt({ ...back, ciphertext })).toEqual({ plaintext: data })
      await expect(receiver.decrypt({ ...back, ciphertext: flip(ciphertext, bit) })).rejects.toThrow()
      await expect(
        receiver.decrypt({ ...back, ciphertext: ciphertext.slice(0, bit % ciphertext.length) }),
      ).rejects.toThrow()

      const { hmac } = await sender.createHmac({ ...out, data })
      expect(await receiver.verifyHmac({ ...back, data, hmac })).toEqual({ valid: true })
      await expect(receiver.verifyHmac({ ...back, data, hmac: flip(hmac, bit) })).rejects.toThrow()
      await expect(receiver.verifyHmac({ ...back, data: [...data, 0], hmac })).rejects.toThrow()
    }
  }

  it('exchanges ciphertexts and HMACs, and refuses tampered ones', async () => {
    await fc.assert(fc.asyncProperty(privateKey, privateKey, keyName, bytes(1), fc.nat(), exchangeSecrets), fuzzing(10))
  })

  it('seals an empty plaintext as the SDK does, and opens it, which the SDK refuses to', async () => {
    const { ours, theirs } = party('1'.repeat(64))
    const args: any = { protocolID: [1, 'empty'], keyID: '1', plaintext: [], data: [] }
    for (const sender of [ours, theirs]) {
      const { ciphertext } = await sender.encrypt(args)
      expect(ciphertext).toHaveLength(48)
      expect(await ours.decrypt({ ...args, ciphertext })).toEqual({ plaintext: [] })
      await expect(ours.decrypt({ ...args, ciphertext: flip(ciphertext, 300) })).rejects.toThrow('Decryption failed')
    }
    expect(await ours.createHmac(args)).toEqual(await theirs.createHmac(args))
  })

  it('agrees where the symmetric key starts with a zero byte', async () => {
    const [a, b] = ['3'.repeat(64), '4'.repeat(64)]
    const link = new KeyWallet(a).linkTo(party(b).key)
    let id = 0
    while (link.symmetricKey(`1-zeros-${id}`)[0] !== 0) id++
    const sdkKey = new KeyDeriver(PrivateKey.fromHex(a)).deriveSymmetricKey([1, 'zeros'], `${id}`, party(b).key)
    expect(sdkKey.toArray().length).toBeLessThan(32)
    await exchangeSecrets(a, b, { protocolID: [1, 'zeros'], keyID: `${id}` }, [1, 2, 3], 7)
  })

  it('refuses the same protocols and key ids', async () => {
    const { ours, theirs } = party('5'.repeat(64))
    const outcome = (wallet: any, args: object) => wallet.getPublicKey(args).catch(() => 'refused')
    const name = fc.oneof(
      fc.stringMatching(/^[a-cA _-]{0,8}( protocol)?$/),
      fc.integer({ min: 399, max: 402 }).map((n) => 'a'.repeat(n)),
    )
    const keyID = fc.constantFrom('', '1', 'k'.repeat(800), 'k'.repeat(801))
    const property = fc.asyncProperty(fc.integer({ min: -1, max: 3 }), name, keyID, async (level, protocol, id) => {
      const args = { protocolID: [level, protocol], keyID: id }
      expect(await outcome(ours, args)).toEqual(await outcome(theirs, args))
    })
    await fc.assert(property, fuzzing())
  })
})

describe('the spellings of keys', () => {
  it('reads every spelling that the SDK writes', () => {
    const property = fc.property(privateKey, (hex) => {
      const key = PrivateKey.fromHex(hex)
      for (const spelling of [key.toWif(), key.toWif([0xef]), ` 0x${hex.toUpperCase()}\n`])
        expect(toHex(parsePrivateKey(spelling))).toBe(hex)
      const [compressed, full] = [key.toPublicKey().toString(), key.toPublicKey().encode(false, 'hex')]
      for (const spelling of [full, ` ${compressed.toUpperCase()} `, `did:bsv:${compressed}`])
        expect(toIdentityKey(spelling)).toBe(compressed)
    })
    fc.assert(property, fuzzing(25))
  })

  it('refuses what is no key', () => {
    for (const text of ['', '0'.repeat(64), ORDER.toString(16), generatePrivateKey().slice(1)]) {
      expect(() => parsePrivateKey(text)).toThrow('A private key must be')
    }
    for (const value of [`02${'0'.repeat(63)}5`, `02${'f'.repeat(64)}`, `04${'1'.repeat(128)}`, 7, null]) {
      expect(toIdentityKey(value)).toBeUndefined()
    }
  })
})
