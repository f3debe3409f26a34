import { Beef, MerklePath, P2PKH, PrivateKey, Transaction, UnlockingScript, Utils } from '@bsv/sdk'
import fc from 'fast-check'
import { expect, it } from 'vitest'
import { fuzzing } from '../../../../test/support/fuzz'
import { parsePaymentToken } from './payment-token'
import { parseRequestMessage } from './request-messages'
import { decodeTransaction, parseAtomicBeef } from './transactions'

const lockingScript = new P2PKH().lock(new PrivateKey(7).toAddress())
const customInstructions = { derivationPrefix: 'AAAA', derivationSuffix: 'BBBB' }

/** A mined transaction and `depth` descendants, each of which spends both outputs of the one before. */
function ladder(depth: number) {
  const outputs = [1, 2].map((satoshis) => ({ satoshis, lockingScript }))
  let top = new Transaction(1, [], outputs)
  const beef = new Beef()
  beef.mergeBump(
    new MerklePath(5, [
      [
        { offset: 0, hash: '11'.repeat(32) },
        { offset: 1, hash: top.id('hex'), txid: true },
      ],
    ]),
  )
  beef.mergeTransaction(top)
  for (let rung = 0; rung < depth; rung++) {
    const inputs = [0, 1].map((sourceOutputIndex) => ({
      sourceTXID: top.id('hex'),
      sourceOutputIndex,
      unlockingScript: new UnlockingScript(),
    }))
    beef.mergeTransaction((top = new Transaction(1, inputs, outputs)))
  }
  return { txid: top.id('hex'), bytes: beef.toBinaryAtomic(top.id('hex')) }
}

function expectReadOrRefused(read: () => unknown) {
  let result: unknown
  try {
    result = read()
  } catch (error) {
    expect(error).toMatchObject({ code: expect.stringMatching(/^ERR_(INVALID_PAYMENT|PAYMENT_TOO_COMPLEX)$/) })
    return
  }
  expect(result).toBeTypeOf('object')
}

it('reads the same bytes from all three encodings', () => {
  const property = fc.property(fc.uint8Array({ minLength: 1, maxLength: 300 }), (bytes) => {
    const encodings = [[...bytes], Utils.toBase64([...bytes]), bytes]
    for (const transaction of encodings) {
      expect(parsePaymentToken(JSON.stringify({ customInstructions, transaction })).transaction).toEqual([...bytes])
    }
  })
  fc.assert(property, fuzzing())
})

it.each([[[]], [[256]], [[-1]], [[1.5]], [['1']], [{ 1: 1 }], [{ 0: 1, length: 1e9 }], ['not base64'], [null], [7]])(
  'refuses %j as a transaction',
  (encoded) => {
    expect(() => decodeTransaction(encoded)).toThrow('not a list of bytes')
  },
)

it('reads or refuses any token', () => {
  const either = (valid: unknown) => fc.oneof(fc.constant(valid), fc.jsonValue())
  const token = fc.record({
    customInstructions: either(customInstructions),
    transaction: either([1]),
    outputIndex: either(0),
    memo: fc.jsonValue(),
  })
  fc.assert(
    fc.property(fc.oneof(token, fc.jsonValue(), fc.string()), (body) =>
      expectReadOrRefused(() => parsePaymentToken(body)),
    ),
    fuzzing(500),
  )
})

it('passes on only requests for a whole number of satoshis', () => {
  const proven = {
    requestId: 'id',
    senderIdentityKey: 'key',
    requestProof: 'ab'.repeat(32),
    description: '',
    expiresAt: 1,
  }
  const property = fc.property(fc.oneof(fc.jsonValue(), fc.integer(), fc.double()), (amount) => {
    const whole = Number.isInteger(amount) && Number(amount) > 0 && Number(amount) <= 21e14
    expect(parseRequestMessage({ ...proven, amount })).toEqual(whole ? { ...proven, amount } : undefined)
  })
  fc.assert(property, fuzzing())
})

it('reads or refuses damaged BEEF, including counts that claim billions of items', () => {
  const { bytes } = ladder(2)
  const patch = fc.oneof(
    fc.array(fc.nat(255), { maxLength: 9 }),
    fc.constant([0xfe, 0xff, 0xff, 0xff, 0x7f]),
    fc.constant(new Array(9).fill(0xff)),
  )
  const property = fc.property(fc.nat(bytes.length), fc.nat(9), patch, fc.boolean(), (at, removed, added, cut) => {
    expectReadOrRefused(() =>
      parseAtomicBeef([...bytes.slice(0, at), ...added, ...(cut ? [] : bytes.slice(at + removed))]),
    )
  })
  fc.assert(property, fuzzing(1000))
})

it('reads an ancestry with 2^100 paths', () => {
  const { txid, bytes } = ladder(100)
  expect(parseAtomicBeef(bytes).id('hex')).toBe(txid)
})

it('refuses an ancestry that would take too long to check', () => {
  expect(() => parseAtomicBeef(ladder(2501).bytes)).toThrow('over 5000 inputs')
})

it('refuses a proof that would take too long to read', () => {
  const writer = new Utils.Writer().write(ladder(0).bytes.slice(0, 40)).write([1, 5, 1]).writeVarIntNum(4096)
  for (let offset = 0; offset < 4096; offset++)
    writer.writeVarIntNum(offset).write([0, ...new Array(30).fill(7), offset >> 8, offset & 255])
  expect(() => parseAtomicBeef(writer.write([0]).toArray())).toThrow('too long to check')
})

it('refuses a padded count', () => {
  const { bytes } = ladder(1)
  expect(() => parseAtomicBeef(bytes.toSpliced(40, 1, 0xfd, 1, 0))).toThrow('not Atomic BEEF')
})
