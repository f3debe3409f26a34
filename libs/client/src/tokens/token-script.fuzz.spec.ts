import { LockingScript, OP, PrivateKey, ProtoWallet, PushDrop, type WalletInterface } from '@bsv/sdk'
import fc from 'fast-check'
import { expect, it } from 'vitest'
import { fuzzing } from '../../../../test/support/fuzz'
import { parseTokenScript } from './token-script'

const pushDrop = new PushDrop(new ProtoWallet(new PrivateKey(7)) as unknown as WalletInterface)
const fields = fc.array(fc.array(fc.nat(255), { minLength: 1, maxLength: 300, size: 'medium' }), {
  minLength: 1,
  maxLength: 5,
})
const lock = async (data: number[][]) =>
  LockingScript.fromHex((await pushDrop.lock(data, [0, 'token'], '1', 'self', true, false)).toHex())

it('reads the fields of whatever the SDK locks', async () => {
  const property = fc.asyncProperty(fields, async (data) => {
    expect(parseTokenScript(await lock(data))?.fields).toEqual(data)
  })
  await fc.assert(property, fuzzing(50))
})

it('refuses a token with one operation more, anywhere', async () => {
  const property = fc.asyncProperty(
    fields,
    fc.nat(),
    fc.integer({ min: OP.OP_1NEGATE, max: 255 }),
    async (data, place, op) => {
      const { chunks } = await lock(data)
      expect(
        parseTokenScript(new LockingScript(chunks.toSpliced(place % (chunks.length + 1), 0, { op }))),
      ).toBeUndefined()
    },
  )
  await fc.assert(property, fuzzing(100))
})
