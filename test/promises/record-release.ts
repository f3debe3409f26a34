// `npm run record:release` fills a database through the built server, and keeps it with what it must go on answering.
import assert from 'node:assert/strict'
import { readFileSync, writeFileSync } from 'node:fs'
import { gzipSync } from 'node:zlib'
import { KeyDeriver, P2PKH, PrivateKey } from '@bsv/sdk'
import { MockChain } from '../support/mock-chain'
import { ServerProcess } from '../support/server-process'
import { HttpPeer, type Answer } from '../support/wire'
import { ALICE, ALICE_KEY, BOB, feesIn, holdingsOf, migrationDigests, RELEASES, SETTINGS } from './release'

const succeed = async (request: Promise<Answer>) => assert.equal((await request).json.code, undefined)

/** Alice pays the server's fee from her own key, and Bob's from the key that anyone knows. */
async function payFees(chain: MockChain, serverKey: string) {
  const alice = PrivateKey.fromHex(ALICE_KEY)
  const [derivationPrefix, derivationSuffix] = ['cHJlZml4', 'c3VmZml4']
  const fees = [
    { from: new KeyDeriver(alice), to: serverKey, satoshis: 7 },
    { from: new KeyDeriver('anyone'), to: BOB.identityKey, satoshis: 25 },
  ]
  const { wallet } = await chain.wallet(10_000, alice)
  const { tx } = await wallet.createAction({
    description: 'Fees for a message',
    outputs: fees.map(({ from, to, satoshis }) => {
      const key = from.derivePublicKey([2, '3241645161d8'], `${derivationPrefix} ${derivationSuffix}`, to)
      return { satoshis, lockingScript: new P2PKH().lock(key.toAddress()).toHex(), outputDescription: 'A fee to pay' }
    }),
    options: { randomizeOutputs: false, noSend: true },
  })
  const outputs = fees.map(({ from }, outputIndex) => ({
    outputIndex,
    protocol: 'wallet payment',
    paymentRemittance: { derivationPrefix, derivationSuffix, senderIdentityKey: from.identityKey },
  }))
  return { tx: Buffer.from(tx!).toString('base64'), outputs, description: 'Fees for a message' }
}

async function record(chain: MockChain, server: ServerProcess) {
  const [alice, bob] = [await HttpPeer.open(server.url, ALICE), await HttpPeer.open(server.url, BOB)]
  await succeed(alice.send(bob.key, 'inbox', 'Hello, Bob', { messageId: 'plain' }))
  await succeed(alice.send(bob.key, 'inbox', 'Read already', { messageId: 'gone', idempotent: true }))
  await succeed(bob.acknowledge('gone'))
  await succeed(alice.send(bob.key, 'inbox', { text: '😀\0"', list: [1, null] }, { messageId: 'object' }))
  const { cursor } = (await bob.post('/listMessages', { messageBox: 'inbox', limit: 1 })).json
  await succeed(alice.send(bob.key, 'żółta-skrzynka', 'Under a fresh id', { messageId: 'plain' }))
  await succeed(bob.setFee('closed', -1))
  await succeed(bob.setFee('jobs', 25, alice.key))
  await succeed(bob.post('/registerDevice', { fcmToken: 'token-of-a-phone', deviceId: 'phone', platform: 'android' }))
  const payment = await payFees(chain, server.identityKey)
  const tx = [...Buffer.from(payment.tx, 'base64')]
  await succeed(alice.send(bob.key, 'jobs', 'Paid for', { messageId: 'paid' }, { ...payment, tx }))
  const holdings = await holdingsOf(bob)
  assert.equal(await server.kill('SIGTERM'), 0)

  const file = server.env.DB_SOURCE!
  const { version } = JSON.parse(readFileSync('package.json', 'utf8'))
  const facts = { migrations: await migrationDigests(), cursor, payment, fees: feesIn(file), holdings }
  writeFileSync(`${RELEASES}/${version}.sqlite.gz`, gzipSync(readFileSync(file)))
  writeFileSync(`${RELEASES}/${version}.json`, `${JSON.stringify(facts, null, 2)}\n`)
  console.log(`Recorded ${version} in ${RELEASES}.`)
}

async function main() {
  const chain = await MockChain.start()
  const server = await ServerProcess.start({ ...SETTINGS, ...(await chain.serve()).env })
  await record(chain, server).finally(() => Promise.all([server.close(), chain.close()]))
}

void main()
