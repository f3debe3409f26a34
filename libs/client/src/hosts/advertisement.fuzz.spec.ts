import { LockingScript } from '@bsv/sdk'
import { KeyWallet } from 'bsv-messagebox/auth'
import fc from 'fast-check'
import { expect, it } from 'vitest'
import { advertisementScript, asOverlayOutput } from '../../../../test/support/advertisements'
import { fuzzing } from '../../../../test/support/fuzz'
import { readAdvertisement } from './advertisement'

const [bob, mallory] = [new KeyWallet('b0'.repeat(32)), new KeyWallet('0d'.repeat(32))]
const HOST = 'https://box.bob.dev'
const read = async (script: LockingScript) => (await readAdvertisement(asOverlayOutput(script), bob.identityKey))?.host

it('believes the identity’s own advertisement, and nobody else’s', async () => {
  const property = fc.asyncProperty(
    fc.domain().filter((name) => URL.canParse(`https://${name}`)),
    async (name) => {
      const host = `https://${name}`
      const [own, forged] = [
        await advertisementScript(bob, host),
        await advertisementScript(mallory, host, bob.identityKey),
      ]
      expect(await read(own)).toBe(host)
      expect(await read(forged)).toBeUndefined()
      expect(await read(await advertisementScript(mallory, host))).toBeUndefined()
      expect(await read(new LockingScript([own.chunks[0]!, ...forged.chunks.slice(1)]))).toBeUndefined()
      expect(await read(new LockingScript([forged.chunks[0]!, ...own.chunks.slice(1)]))).toBeUndefined()
    },
  )
  await fc.assert(property, fuzzing(20))
})

it('never finds another host in an altered or shortened output', async () => {
  const { beef } = asOverlayOutput(await advertisementScript(bob, HOST))
  const edits = fc.array(fc.tuple(fc.nat(beef.length - 1), fc.oneof(fc.nat(255), fc.constantFrom(253, 254, 255))), {
    maxLength: 3,
  })
  const property = fc.asyncProperty(
    edits,
    fc.oneof(fc.constant(Infinity), fc.nat(beef.length)),
    async (changes, length) => {
      const altered = [...beef]
      for (const [at, value] of changes) altered[at] = value
      const token = await readAdvertisement({ beef: altered.slice(0, length), outputIndex: 0 }, bob.identityKey)
      expect([undefined, HOST]).toContain(token?.host)
    },
  )
  await fc.assert(property, fuzzing(1000))
})

it('finds nothing in junk', async () => {
  const bytes = fc.array(fc.nat(255)).map((rest) => [1, 0, 190, 239, ...rest])
  const output = fc.record({ beef: fc.oneof(bytes, fc.jsonValue()), outputIndex: fc.oneof(fc.nat(2), fc.jsonValue()) })
  const property = fc.asyncProperty(fc.oneof(output, fc.jsonValue()), async (junk) => {
    expect(await readAdvertisement(junk, bob.identityKey)).toBeUndefined()
  })
  await fc.assert(property, fuzzing(500))
})
