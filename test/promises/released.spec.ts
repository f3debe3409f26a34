import { readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { gunzipSync } from 'node:zlib'
import { describe, expect, it, onTestFinished } from 'vitest'
import { startServer, throwawaySettings } from '../support/server'
import { HttpPeer } from '../support/wire'
import { ALICE, BOB, feesIn, holdingsOf, migrationDigests, RELEASES, SETTINGS } from './release'
import { expectIntact, outcomeOf } from './support'

const versions = readdirSync(RELEASES).flatMap((name) => /^(.+)\.json$/.exec(name)?.[1] ?? [])

describe.each(versions)('version %s', (version) => {
  const recorded = JSON.parse(readFileSync(`${RELEASES}/${version}.json`, 'utf8'))

  it('has its migrations unchanged, and before any newer one', async () => {
    expect((await migrationDigests()).slice(0, recorded.migrations.length)).toEqual(recorded.migrations)
  })

  it('left a database that opens whole, and works on', async () => {
    const { folder, discard } = await throwawaySettings()
    onTestFinished(discard)
    const DB_SOURCE = `${folder}/released.db`
    writeFileSync(DB_SOURCE, gunzipSync(readFileSync(`${RELEASES}/${version}.sqlite.gz`)))
    const server = await startServer({ ...SETTINGS, DB_SOURCE })
    onTestFinished(() => server.close())
    const [alice, bob] = [await HttpPeer.open(server.url, ALICE), await HttpPeer.open(server.url, BOB)]
    expect(await holdingsOf(bob)).toMatchObject(recorded.holdings)

    // Retries are still known for what they are, and a payment is still used up.
    const payment = { ...recorded.payment, tx: [...Buffer.from(recorded.payment.tx, 'base64')] }
    const retries = [
      await alice.send(bob.key, 'inbox', 'Again', { messageId: 'plain' }),
      await alice.send(bob.key, 'żółta-skrzynka', 'Again', { messageId: 'plain' }),
      await alice.send(bob.key, 'jobs', 'Again', { messageId: 'paid' }, payment),
    ]
    for (const { json } of retries) expect(json).toMatchObject({ results: [{ duplicate: true }] })
    expect(outcomeOf(await alice.send(bob.key, 'jobs', 'Another', {}, payment))).toBe('ERR_PAYMENT_REPLAYED')
    expect(outcomeOf(await alice.send(bob.key, 'closed', 'Hello'))).toBe('ERR_DELIVERY_BLOCKED')

    await alice.send(bob.key, 'inbox', 'New', { messageId: 'new' })
    const { json } = await bob.post('/listMessages', { messageBox: 'inbox', after: recorded.cursor })
    expect(json.messages).toMatchObject([{ messageId: 'object' }, { messageId: 'new' }])
    expect((await bob.acknowledge('object')).json.acknowledgedIds).toEqual(['object'])

    await server.stop()
    expectIntact(DB_SOURCE)
    expect(feesIn(DB_SOURCE)).toEqual(recorded.fees)
  })
})
