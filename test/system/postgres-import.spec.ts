import { execFile } from 'node:child_process'
import { promisify } from 'node:util'
import { PrivateKey } from '@bsv/sdk'
import { KeyWallet } from 'bsv-messagebox/auth'
import { expect, it } from 'vitest'
import { FeeLedger } from '../../apps/server/src/payments/ledger/fee-ledger'
import { pay, ScriptedServices } from '../fees/payments'
import { verdict } from '../server/fixture'
import { useServices } from '../support/cluster'
import { MESSAGEBOX, ServerProcess } from '../support/server-process'
import { HttpPeer } from '../support/wire'

const services = useServices()

it('moves a SQLite file into PostgreSQL, with its fees and used payments, and can be run again', async () => {
  const chain = services.closing(await new ScriptedServices().start())
  const paying = { HEADERS_URL: chain.url, ARC_URL: chain.url, MESSAGEBOX_FEES: 'tolled=50' }
  const old = services.closing(await ServerProcess.start(paying))
  const from = PrivateKey.fromRandom()
  const [alice, bob] = [await HttpPeer.open(old.url, new KeyWallet(from.toHex())), await HttpPeer.open(old.url)]
  const payment = await pay([
    { to: old.identityKey, satoshis: 50, from },
    { to: bob.key, satoshis: 7 },
  ])
  expect(verdict(await alice.send(bob.key, 'tolled', 'paid', {}, payment))).toBe('200 success')
  for (const body of ['plain', 'nul \0 and half a pair \ud800']) await alice.send(bob.key, 'tolled ', body)
  await bob.setFee('closed', -1)
  await bob.post('/registerDevice', { fcmToken: 'a token of some length' })
  const belongings = async (peer: HttpPeer) => ({
    messages: [await peer.list('tolled'), await peer.list('tolled ')],
    permissions: (await peer.get('/permissions/list')).json,
    devices: (await peer.get('/devices')).json,
  })
  const before = await belongings(bob)
  expect(before.messages.flat()).toHaveLength(3)
  await old.kill('SIGTERM')

  const env = await services.env({ ...paying, SERVER_PRIVATE_KEY: old.env.SERVER_PRIVATE_KEY })
  const [node, ...command] = [...MESSAGEBOX, 'import', old.env.DB_SOURCE!]
  for (let run = 0; run < 2; run++) await promisify(execFile)(node!, command, { env, cwd: old.folder })

  const moved = await services.node(env)
  expect(await belongings(await HttpPeer.open(moved.url, bob.wallet))).toEqual(before)
  expect(await moved.app.get(FeeLedger).totals()).toMatchObject({ fees: 1, satoshis: 50 })
  const again = await HttpPeer.open(moved.url, alice.wallet)
  expect(verdict(await again.send(bob.key, 'tolled', 'once more', {}, payment))).toBe('409 ERR_PAYMENT_REPLAYED')
})
