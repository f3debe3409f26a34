import { LockingScript, Transaction, UnlockingScript } from '@bsv/sdk'
import { expect, it } from 'vitest'
import { looseCoin, paymentTerms, spend } from './forgeries'
import { only, waiting, withCode, World } from './world'

const world = new World()

/** A payment whose unmined parent has this script. */
async function paymentBehind(asm: string) {
  const [sender, bob] = [await world.person(), await world.person(0)]
  const { customInstructions, lockingScript } = await paymentTerms(sender, bob)
  const puzzle = { satoshis: 10_000, lockingScript: LockingScript.fromASM(asm) }
  const sourceTransaction = await spend(await looseCoin(world, sender), [puzzle])
  const input = { sourceTransaction, sourceOutputIndex: 0, unlockingScript: new UnlockingScript() }
  const transaction = new Transaction(1, [input], [{ satoshis: 9000, lockingScript }]).toAtomicBEEF()
  const body = { customInstructions, transaction, amount: 9000 }
  await sender.client.sendMessage({ recipient: bob.key, messageBox: 'payment_inbox', body })
  return { bob, payment: await only(bob.client.listIncomingPayments()) }
}

const BILLION = '00ca9a3b'
const LARGE_ITEM = 'OP_1 e09304 OP_NUM2BIN'

it.each([
  ['hashes without end', `${LARGE_ITEM} ${'OP_DUP OP_SHA256 OP_DROP '.repeat(50_000)}OP_DROP OP_1`],
  ['doubles its stack', `OP_1 ${'OP_DUP OP_CAT '.repeat(40)}OP_DROP OP_1`],
  ['squares a number again and again', `OP_16 ${'OP_DUP OP_MUL '.repeat(40)}OP_DROP OP_1`],
  ['asks for a gigabyte', `OP_1 ${BILLION} OP_NUM2BIN`],
  ['shifts by a billion bits', `OP_1 ${BILLION} OP_LSHIFT`],
  ['names a billion keys', `${BILLION} OP_CHECKMULTISIG`],
])('gives up on a script that %s, and leaves the payment in the box', async (_, asm) => {
  const { bob, payment } = await paymentBehind(asm)
  await expect(bob.client.acceptPayment(payment)).rejects.toMatchObject(withCode('ERR_PAYMENT_TOO_COMPLEX'))
  expect([await bob.balance(), await waiting(bob)]).toEqual([0, 1])
})

it.each([
  ['arithmetic', 'OP_2 OP_3 OP_MUL OP_4 OP_NUM2BIN OP_BIN2NUM OP_6 OP_EQUAL'],
  ['a costly branch that is not taken', `${BILLION} OP_0 OP_IF OP_NUM2BIN OP_ENDIF`],
])('accepts a payment behind %s', async (_, asm) => {
  const { bob, payment } = await paymentBehind(asm)
  await bob.client.acceptPayment(payment)
  expect(await bob.balance()).toBe(9000)
})
