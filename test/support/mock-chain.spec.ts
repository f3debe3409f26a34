import { ARC, BlockHeadersService, P2PKH, PrivateKey, Transaction } from '@bsv/sdk'
import { afterAll, beforeAll, expect, it } from 'vitest'
import { MockChain } from './mock-chain'

let chain: MockChain
beforeAll(async () => void (chain = await MockChain.start()))
afterAll(() => chain.close())

it('funds a wallet that can spend, and counts what miners took', async () => {
  const alice = await chain.wallet(50_000)
  expect(await alice.balance()).toBe(50_000)
  const spent = await chain.spendAll(alice)
  expect(spent + chain.minerFees + (await alice.balance())).toBe(50_000)
})

it('serves proofs and broadcasts over HTTP, and takes a repost', async () => {
  const [{ wallet }, { url }] = [await chain.wallet(), await chain.serve()]
  const lockingScript = new P2PKH().lock(PrivateKey.fromRandom().toAddress()).toHex()
  const outputs = [{ satoshis: 100, lockingScript, outputDescription: 'An output' }]
  const { tx, txid } = await wallet.createAction({ description: 'Not yet sent', outputs, options: { noSend: true } })
  const transaction = Transaction.fromAtomicBEEF(tx!)
  expect(await transaction.verify(new BlockHeadersService(url))).toBe(true)
  expect(await chain.knows(txid!)).toBe(false)
  expect(await new ARC(url).broadcast(transaction)).toMatchObject({ status: 'success' })
  expect(await chain.knows(txid!)).toBe(true)
  expect(await chain.broadcaster.broadcast(transaction)).toMatchObject({ status: 'success' })
})
