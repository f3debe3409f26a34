import { randomUUID } from 'node:crypto'
import { Beef, LockingScript, PrivateKey, Transaction, UnlockingScript } from '@bsv/sdk'
import { KeyWallet } from 'bsv-messagebox/auth'
import { afterAll, beforeEach, describe, expect, it } from 'vitest'
import { FeeLedger } from '../../apps/server/src/payments/ledger/fee-ledger'
import { ownServer, useServer, verdict } from '../server/fixture'
import { HttpPeer } from '../support/wire'
import { coin, mined, OURS, pay, ScriptedServices, spending, type Said } from './payments'

const services = await new ScriptedServices().start()
const ENV = { HEADERS_URL: services.url, ARC_URL: services.url, MESSAGEBOX_FEES: 'tolled=50' }
const shared = useServer({ ...ENV, HEADERS_API_KEY: 'h', ARC_API_KEY: 'a' })
beforeEach(() => services.reset())
afterAll(() => services.close())

const [OK, INVALID, UNAVAILABLE] = ['200 success', '400 ERR_INVALID_PAYMENT', '503 ERR_PAYMENT_UNAVAILABLE']
const [SHORT, REPLAYED] = ['400 ERR_INSUFFICIENT_PAYMENT', '409 ERR_PAYMENT_REPLAYED']

/** Bob and Carol ask 500 satoshis in the box `paid`. */
async function setUp({ url, server } = shared) {
  const secret = PrivateKey.fromRandom()
  const open = (wallet?: KeyWallet) => HttpPeer.open(url, wallet)
  const [alice, bob, carol] = await Promise.all([open(new KeyWallet(secret.toHex())), open(), open()])
  await Promise.all([bob.setFee('paid', 500), carol.setFee('paid', 500)])
  const both = { recipients: [bob.key, carol.key], messageId: ['b', 'c'] }
  return {
    ...{ alice, bob, carol, both },
    fee: { to: bob.key, satoshis: 500 },
    toll: { to: server.identityKey, satoshis: 50, from: secret },
    send: async (payment: unknown, more = {}, box = 'paid') =>
      verdict(await alice.send(bob.key, box, 'hi', more, payment)),
  }
}
const paymentsOf = async (peer: HttpPeer, box = 'paid') =>
  (await peer.list(box)).map(({ body }) => JSON.parse(body).payment)

describe('outputs', () => {
  it('go each to its own recipient, in any order, and the delivery fee to the ledger', async () => {
    const { bob, carol, both, fee, toll, send } = await setUp()
    const before = await shared.server.app.get(FeeLedger).totals()
    const payment = await pay([toll, toll, { to: carol.key, satoshis: 1 }, fee])
    expect(await send(payment, both, 'tolled')).toBe(OK)
    expect(await paymentsOf(bob, 'tolled')).toEqual([{ ...payment, outputs: [payment.outputs[3]] }])
    expect(await paymentsOf(carol, 'tolled')).toEqual([{ ...payment, outputs: [payment.outputs[2]] }])
    expect((await shared.server.app.get(FeeLedger).totals()).satoshis - before.satoshis).toBe(100)
    expect(services.authorizations).toEqual(new Set(['Bearer h', 'Bearer a']))
  })

  it('are checked before anything is broadcast', async () => {
    const { bob, carol, both, fee, toll, send } = await setUp()
    const half = await pay([{ ...fee, satoshis: 250 }])
    const withOutput = (changes: object) => ({ ...half, outputs: [{ ...half.outputs[0], ...changes }] })
    expect([
      await send(half),
      await send({ ...half, outputs: [...half.outputs, ...half.outputs] }),
      await send(withOutput({ outputIndex: 7 })),
      await send(withOutput({ protocol: 'basket insertion' })),
      await send(await pay([{ ...fee, to: carol.key }])),
      await send(await pay([fee]), both),
      await send(await pay([fee]), { ...both, recipients: [bob.key, bob.key] }),
      await send(await pay([fee]), {}, 'tolled'),
      await send(await pay([{ ...toll, satoshis: 49 }]), {}, 'tolled'),
      await send(await pay([{ ...toll, from: PrivateKey.fromRandom() }]), {}, 'tolled'),
      await send({ ...half, outputs: [] }),
    ]).toEqual([
      ...[SHORT, INVALID, INVALID, INVALID, INVALID, SHORT, INVALID],
      ...['400 ERR_MISSING_DELIVERY_OUTPUT', SHORT, INVALID, '400 ERR_MISSING_PAYMENT_TX'],
    ])
    expect([services.broadcasts, await bob.list('paid')]).toEqual([[], []])
  })

  it('are stored with a description that a wallet takes', async () => {
    const { bob, fee, send } = await setUp()
    expect(await send({ ...(await pay([fee])), description: 'x' })).toBe(OK)
    expect(await paymentsOf(bob)).toMatchObject([{ description: 'MessageBox delivery payment' }])
  })
})

describe('a payment', () => {
  it('buys one of many messages that race for it, and none after that is acknowledged', async () => {
    const { bob, fee, send } = await setUp()
    const payment = await pay([fee])
    const verdicts = await Promise.all(Array.from({ length: 6 }, () => send(payment)))
    expect(verdicts.sort()).toEqual([OK, ...Array(5).fill(REPLAYED)])
    await bob.acknowledge((await bob.list('paid'))[0].messageId)
    expect([await send(payment), await bob.list('paid')]).toEqual([REPLAYED, []])
  })

  it('is stored once for identical retries at the same moment', async () => {
    const { bob, fee, send } = await setUp()
    const payment = await pay([fee])
    expect(await Promise.all([1, 2, 3, 4].map(() => send(payment, { messageId: 'm' })))).toEqual([OK, OK, OK, OK])
    expect(await bob.list('paid')).toHaveLength(1)
  })

  it('is a duplicate on a retry, however it is spelt, though the fee has risen and the services are down', async () => {
    const { alice, bob, fee, send } = await setUp()
    const payment = await pay([fee])
    await send(payment, { messageId: 'm' })
    await bob.setFee('paid', 900)
    for (const script of [services.arc, services.headers]) script.push('reset')
    const respelt = { ...payment, tx: new Uint8Array(payment.tx), description: 'Once more' }
    const { json } = await alice.send(bob.key, 'paid', 'hi', { messageId: 'm' }, respelt)
    expect(json.results).toEqual([{ recipient: bob.key, messageId: 'm', duplicate: true }])
  })

  it('for delivery alone buys its own message, even under an id that is waiting', async () => {
    const { bob, toll, send } = await setUp()
    const [first, second] = [await pay([toll]), await pay([toll])]
    for (const payment of [first, first, second]) expect(await send(payment, { messageId: 'm' }, 'tolled')).toBe(OK)
    expect(await paymentsOf(bob, 'tolled')).toEqual([undefined, undefined])
  })

  it('is neither broadcast nor used up by a block, a quota or a limit', async () => {
    const limits = { MAX_INBOX_MESSAGES: '1', MAX_SENDER_PERCENT: '100', MAX_PAYMENT_BYTES: '2KiB' }
    const { alice, bob, carol, both, fee, send } = await setUp(await ownServer({ ...ENV, ...limits }))
    const payment = await pay([fee])
    await bob.setFee('paid', -1)
    expect(await send(payment)).toBe('403 ERR_DELIVERY_BLOCKED')
    await bob.setFee('paid', 500)
    expect(await send(await pay([fee, { ...fee, to: carol.key }]), both)).toBe('413 ERR_MESSAGE_BODY_TOO_LARGE')
    await alice.send(bob.key, 'free', 'fills the inbox', { messageId: 'filler' })
    expect([await send(payment), services.broadcasts]).toEqual(['429 ERR_INBOX_QUOTA_EXCEEDED', []])
    await bob.acknowledge('filler')
    expect(await send(payment)).toBe(OK)
  })
})

describe('a transaction', () => {
  it('is refused unless it holds', async () => {
    const { fee, send } = await setUp()
    const replaceable = spending(coin())
    replaceable.lockTime = 2_000_000_000
    replaceable.inputs[0]!.sequence = 0
    const good = await pay([fee])
    const orphaned = new Beef()
    const { txid } = orphaned.mergeRawTx(Transaction.fromAtomicBEEF(good.tx).toBinary())
    expect([
      await send(await pay([fee], undefined, (tx) => tx.outputs[0]!.satoshis!++)),
      await send(await pay([{ ...fee, satoshis: 100_001 }])),
      await send(await pay([fee], replaceable)),
      await send(await pay([fee], new Transaction())),
      await send({ ...good, tx: orphaned.toBinaryAtomic(txid) }),
      await send({ ...good, tx: good.tx.slice(0, -40) }),
      await send({ ...good, tx: good.tx.with(9, good.tx[9]! ^ 1) }),
    ]).toEqual(Array(7).fill(INVALID))
    expect(services.broadcasts).toEqual([])
  })

  it('that is proven to be in a block needs no broadcast', async () => {
    const { fee, send } = await setUp()
    expect([await send(await pay([fee], undefined, mined)), services.broadcasts]).toEqual([OK, []])
  })

  it('of 500 kB is delivered whole', async () => {
    const { bob, fee, send } = await setUp()
    const large = spending(coin())
    large.addOutput({ satoshis: 0, lockingScript: LockingScript.fromASM(`OP_FALSE OP_RETURN ${'ab'.repeat(500_000)}`) })
    const payment = await pay([fee], large)
    expect(await send(payment)).toBe(OK)
    expect(Buffer.from((await paymentsOf(bob))[0].tx).equals(Buffer.from(payment.tx))).toBe(true)
  })

  it('has its parents broadcast where the network lacks them', async () => {
    const { fee, send } = await setUp()
    const parent = spending(coin())
    for (const satoshis of [1000, 2000]) parent.addOutput({ satoshis, lockingScript: OURS })
    await parent.sign()
    const child = spending(parent, [0, 1])
    services.arc.push({ body: { txStatus: 'SEEN_IN_ORPHAN_MEMPOOL' } })
    expect(await send(await pay([fee], child))).toBe(OK)
    expect(services.broadcasts).toEqual([child, parent, child].map((tx) => tx.id('hex')))
  })

  it('that asks for endless work or memory is cut off, while other sends go on', async () => {
    const { alice, bob, fee, send } = await setUp(await ownServer({ ...ENV, PAYMENT_CHECK_SECONDS: '2' }))
    const burner = LockingScript.fromASM(`OP_1 40420f OP_NUM2BIN ${'OP_DUP OP_SHA256 OP_DROP '.repeat(20_000)}OP_SIZE`)
    const slow = await pay(
      [fee],
      spending(coin(burner)),
      (tx) => (tx.inputs[0]!.unlockingScript = new UnlockingScript()),
    )
    let answered = false
    const pending = alice.send(bob.key, 'paid', 'hi', {}, slow).finally(() => (answered = true))
    for (let count = 0; count < 3; count++) expect([await send(undefined, {}, 'free'), answered]).toEqual([OK, false])
    expect((await pending).json.description).toMatch(/takes more than|too busy/)

    // It claims four thousand million transactions.
    const endless = [...slow.tx.slice(0, 40), 0, 0xfe, 255, 255, 255, 255]
    expect([INVALID, UNAVAILABLE]).toContain(await send({ ...slow, tx: endless }))
    await expect.poll(async () => send(await pay([fee]), { messageId: randomUUID() })).toBe(OK)
  })
})

describe('what the services say', () => {
  const arcStatus = (txStatus: string) => ({ body: { txStatus } })
  it.each<['arc' | 'headers', Said, string]>([
    ['headers', { body: { confirmationState: 'INVALID' } }, INVALID],
    ['headers', { body: { confirmationState: 'UNABLE_TO_VERIFY' } }, UNAVAILABLE],
    ['headers', { status: 401 }, UNAVAILABLE],
    ['headers', 'reset', UNAVAILABLE],
    ['arc', arcStatus('DOUBLE_SPEND_ATTEMPTED'), INVALID],
    ['arc', arcStatus('REJECTED'), INVALID],
    ['arc', arcStatus('SEEN_IN_ORPHAN_MEMPOOL'), INVALID],
    ['arc', { status: 465 }, INVALID],
    ['arc', arcStatus('STORED'), UNAVAILABLE],
    ['arc', arcStatus('SENT_TO_NETWORK'), UNAVAILABLE],
    ['arc', { body: { txid: 'another' } }, UNAVAILABLE],
    ['arc', { body: '<html>' }, UNAVAILABLE],
    ['arc', { status: 429 }, UNAVAILABLE],
    ['arc', { status: 503 }, UNAVAILABLE],
    ['arc', 'reset', UNAVAILABLE],
  ])('%s: %j gives %s, and the payment stays good', async (service, said, expected) => {
    const { bob, fee, send } = await setUp()
    const payment = await pay([fee])
    services[service].push(said)
    expect([await send(payment), await bob.list('paid')]).toEqual([expected, []])
    expect(await send(payment)).toBe(OK)
  })

  it.each(['HEADERS_URL', 'ARC_URL'])('nobody is asked on the local network without %s', async (setting) => {
    const { alice, bob, fee } = await setUp(await ownServer({ ...ENV, [setting]: undefined }))
    const answer = await alice.send(bob.key, 'paid', 'hi', {}, await pay([fee]))
    expect([verdict(answer), answer.json.description]).toEqual([UNAVAILABLE, expect.stringContaining(`no ${setting}`)])
  })
})
