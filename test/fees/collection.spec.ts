import { once } from 'node:events'
import { createServer, type RequestListener } from 'node:http'
import type { AddressInfo } from 'node:net'
import { CachedKeyDeriver, PrivateKey, ProtoWallet, Transaction } from '@bsv/sdk'
import { StorageServer, Wallet, WalletStorageManager } from '@bsv/wallet-toolbox'
import { KeyWallet } from 'bsv-messagebox/auth'
import { afterAll, beforeAll, expect, it, onTestFinished, vi } from 'vitest'
import { FeeLedger, type Fee } from '../../apps/server/src/payments/ledger/fee-ledger'
import { Database } from '../../apps/server/src/storage/database'
import { ownServer, verdict } from '../server/fixture'
import { MockChain } from '../support/mock-chain'
import type { Env } from '../support/server'
import { HttpPeer } from '../support/wire'
import { outputFor } from './payments'

let chain: MockChain
beforeAll(async () => {
  // The toolbox's server prints every call.
  vi.spyOn(console, 'log').mockImplementation(() => {})
  chain = await MockChain.start()
})
afterAll(() => chain.close())

/** A server that asks 1,000 satoshis a message, and has been paid for three: two of them in one transaction. */
async function paidServer(operator: PrivateKey, env: Env = {}) {
  const own = { SERVER_PRIVATE_KEY: operator.toHex(), MESSAGEBOX_FEES: 'jobs=1000' }
  const { server } = await ownServer({ ...(await chain.serve()).env, ...own, ...env })
  const { wallet, privateKey } = await chain.wallet()
  const alice = await HttpPeer.open(server.url, new KeyWallet(privateKey.toHex()))
  for (const count of [2, 1]) {
    const fees = Array.from({ length: count }, () =>
      outputFor({ to: server.identityKey, satoshis: 1000, from: privateKey }),
    )
    const { tx } = await wallet.createAction({
      description: 'Delivery fees',
      outputs: fees.map((fee) => ({
        satoshis: 1000,
        lockingScript: fee.lockingScript.toHex(),
        outputDescription: 'A delivery fee',
      })),
      options: { randomizeOutputs: false, acceptDelayedBroadcast: false },
    })
    for (const [outputIndex, { paymentRemittance }] of fees.entries()) {
      const payment = { tx, outputs: [{ outputIndex, protocol: 'wallet payment', paymentRemittance }] }
      expect(verdict(await alice.send(alice.key, 'jobs', 'work', {}, payment))).toBe('200 success')
    }
  }
  const ledger = () => server.app.get(FeeLedger)
  const entries = async () => {
    const all: Fee[] = []
    for await (const fee of ledger().entries()) all.push(fee)
    return all
  }
  return { server, ledger, entries }
}

it('keeps all that a wallet needs to spend the fees, across a restart', async () => {
  const operator = await chain.wallet(0)
  const { server, ledger, entries } = await paidServer(operator.privateKey)
  await server.restart()
  expect(await ledger().totals()).toEqual({ fees: 3, satoshis: 3000, collectedFees: 0, collectedSatoshis: 0 })
  for (const fee of await entries()) await operator.wallet.internalizeAction(await ledger().actionFor(fee))
  expect(await chain.spendAll(operator)).toBe(2900)
})

/** Remote wallet storage, and a wallet on it for the operator. */
async function remoteStorage() {
  const storage = await chain.storage()
  const options = { port: 0, wallet: new ProtoWallet(PrivateKey.fromRandom()) as Wallet, monetize: false }
  const { app } = new StorageServer(storage, options) as unknown as { app: RequestListener }
  const state = { down: false }
  const http = createServer((request, response) =>
    state.down ? response.writeHead(503).end() : app(request, response),
  )
  await once(http.listen(0, '127.0.0.1'), 'listening')
  onTestFinished(() => http.close().closeAllConnections())

  const operator = PrivateKey.fromRandom()
  async function spendAll() {
    const keyDeriver = new CachedKeyDeriver(operator)
    const manager = new WalletStorageManager(keyDeriver.identityKey, storage)
    await manager.makeAvailable()
    const wallet = new Wallet({ chain: 'mock', keyDeriver, storage: manager, services: chain.services })
    return chain.spendAll({ wallet })
  }
  const env = { WALLET_STORAGE_URL: `http://127.0.0.1:${(http.address() as AddressInfo).port}` }
  return { storage, state, operator, env, spendAll }
}

const allCollected = (ledger: FeeLedger) =>
  expect.poll(() => ledger.totals(), { timeout: 60_000 }).toMatchObject({ collectedSatoshis: 3000 })

it('collects each fee once into the wallet storage, after an outage, and they can be spent from there', async () => {
  const { state, operator, env, spendAll } = await remoteStorage()
  state.down = true
  const { server, ledger, entries } = await paidServer(operator, env)
  await expect.poll(async () => (await entries())[0]?.lastError).toEqual(expect.any(String))
  state.down = false
  await server.restart()
  await allCollected(ledger())

  // As after a kill between the storage's answer and our note of it.
  await server.app.get(Database).write((sql) => sql.query('UPDATE delivery_fees SET collected_at = NULL, due_at = 0'))
  await allCollected(ledger())
  expect(await spendAll()).toBe(2900)
})

it('does not count a fee as collected while the wallet storage reports that its broadcast failed', async () => {
  const { storage, operator, env, spendAll } = await remoteStorage()
  const internalize = vi.spyOn(storage, 'internalizeAction').mockImplementation(async (_auth, { tx }) => {
    const txid = Transaction.fromAtomicBEEF(tx).id('hex')
    return {
      accepted: true,
      isMerge: false,
      txid,
      satoshis: 1000,
      notDelayedResults: [{ txid, status: 'serviceError' }],
    }
  })
  const { ledger, entries } = await paidServer(operator, env)
  await expect.poll(async () => (await entries()).filter((fee) => fee.lastError ?? fee.collectedAt)).toHaveLength(3)
  expect((await ledger().totals()).collectedSatoshis).toBe(0)

  internalize.mockRestore()
  await allCollected(ledger())
  expect(await spendAll()).toBe(2900)
})
