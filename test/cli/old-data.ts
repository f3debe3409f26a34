import { PrivateKey, ProtoWallet, Utils } from '@bsv/sdk'
import { generatePrivateKey, KeyWallet } from 'bsv-messagebox/auth'
import { expect } from 'vitest'
import { pay } from '../fees/payments'
import { verdict } from '../server/fixture'
import { bodiesIn, bodiesOf, numbered } from '../support/clients'
import { publishedClient } from '../support/published'
import { HttpPeer } from '../support/wire'
import type { Shell } from './command'

// What both of today's servers hold, in the tables and columns that they share, and what must become of it.

export type Rows = Record<string, string | number | null>[]

const person = (privateKey = generatePrivateKey()) => ({ privateKey, wallet: new KeyWallet(privateKey) })
export const [alice, bob, mallory] = [person(), person(), person()]
const [ALICE, BOB, MALLORY] = [alice.wallet.identityKey, bob.wallet.identityKey, mallory.wallet.identityKey]

const TEXTS = ['Grüße 👋', 'it\'s "quoted" \\ <b>', 'sent as an object', 'came over a socket']
/** More than two batches. */
const BULK = numbered(1200)
const LARGE = 'large '.repeat(900_000)

/** As the published client encrypts, on the SDK's wallet. */
async function seal(text: string) {
  const { ciphertext } = await new ProtoWallet(PrivateKey.fromHex(alice.privateKey)).encrypt({
    protocolID: [1, 'messagebox'],
    keyID: '1',
    counterparty: BOB,
    plaintext: [...Buffer.from(text)],
  })
  return { encryptedMessage: Utils.toBase64(ciphertext) }
}

/** `time` spells the given second after noon, UTC, on 1 March 2025, as the old server would. */
export async function oldData(time: (second: number) => string) {
  const [first, second, third, fourth] = await Promise.all(TEXTS.map(seal))
  const payment = await pay([{ to: BOB, satoshis: 10 }])
  const wrapped = (message: unknown, more = {}) => JSON.stringify({ message, ...more })
  const bodies: [box: number | null, body: string][] = [
    [1, wrapped(JSON.stringify(first))],
    [1, wrapped(JSON.stringify(second))],
    [1, wrapped(third)],
    [1, JSON.stringify(fourth)],
    [2, wrapped('paid for', { payment })],
    [null, wrapped('in no box')],
    [4, wrapped(LARGE)],
    ...BULK.map((text): [number, string] => [3, wrapped(text)]),
  ]
  const times = (at: number) => ({ created_at: time(at), updated_at: time(at) })
  const rule = (sender: string | null, box: string, fee: number, at: number) => ({
    ...{ recipient: BOB, sender, message_box: box, recipient_fee: fee },
    ...times(at),
  })
  const device = (token: string, active: number) => ({
    ...{ identity_key: BOB, fcm_token: token, device_id: null, platform: 'ios', active, last_used: time(5) },
    ...times(0),
  })
  const tables: Record<string, Rows> = {
    messageBox: ['inbox', 'notifications', 'bulk', 'large'].map((type) => ({ type, identityKey: BOB })),
    // The ids fall, so that an order by id would show.
    messages: bodies.map(([messageBoxId, body], index) => ({
      ...{ messageId: `id-${9999 - index}`, messageBoxId, sender: ALICE, recipient: BOB, body },
      ...times(index),
    })),
    // NULL passes a unique key, so a box can have several rules of its own.
    message_permissions: [rule(MALLORY, 'inbox', -1, 0), rule(null, 'jobs', 0, 1), rule(null, 'jobs', 25, 2)],
    server_fees: Object.entries({ notifications: 10, inbox: 0 }).map(([box, fee]) => ({
      message_box: box,
      delivery_fee: fee,
    })),
    device_registrations: [device('token-in-use', 1), device('token-retired', 0)],
  }
  return { tables, payment, messages: bodies.length - 1 }
}

export type OldData = Awaited<ReturnType<typeof oldData>>

/** Imports into the shell's database, serves it, changes it as a user would, and imports again. */
export async function expectImport(shell: Shell, source: string[], data: OldData, env = {}) {
  const report = await shell.json(['import', ...source], env)
  expect(report).toMatchObject({
    tables: { messages: { imported: data.messages, alreadyHere: 0, unusable: 1 }, devices: { imported: 2 } },
    deliveryFees: { notifications: 10 },
  })
  expect(report.notes).toContain('Left behind: message id-9994 has no box that can be named.')
  const again = { messages: { imported: 0, alreadyHere: data.messages }, permissions: { imported: 0 } }
  expect((await shell.json(['import', ...source], env)).tables).toMatchObject(again)

  const server = await shell.serve()
  await expectServed(server.url, data)
  const owner = await HttpPeer.open(server.url, bob.wallet)
  await owner.acknowledge('id-9999', 'id-9997')
  await owner.setFee('inbox', 0, MALLORY)
  await owner.post('/unregisterDevice', { fcmToken: 'token-in-use' })
  const devices = (await owner.get('/devices')).json.devices
  await server.stop()

  expect((await shell.json(['import', ...source], env)).tables).toMatchObject(again)
  const { url, stop } = await shell.serve()
  expect(verdict(await (await HttpPeer.open(url, mallory.wallet)).send(BOB, 'inbox', 'new'))).toBe('200 success')
  expect(await bodiesIn(publishedClient(url, bob.privateKey) as any)).toEqual([TEXTS[1], TEXTS[3], 'new'])
  expect((await (await HttpPeer.open(url, bob.wallet)).get('/devices')).json.devices).toEqual(devices)
  await stop()
}

export async function expectServed(url: string, { payment }: OldData) {
  const inbox = await publishedClient(url, bob.privateKey).listMessages({ messageBox: 'inbox' })
  expect(bodiesOf(inbox)).toEqual(TEXTS)
  expect(inbox[1]).toMatchObject({ messageId: 'id-9998', sender: ALICE })

  const [owner, sender, blocked] = await Promise.all(
    [bob, alice, mallory].map(({ wallet }) => HttpPeer.open(url, wallet)),
  )
  expect(await owner!.contents('bulk')).toEqual(BULK)
  expect((await owner!.contents('large'))[0] === LARGE).toBe(true)
  const [paid] = await owner!.list('notifications')
  expect([paid.createdAt, JSON.parse(paid.body)]).toEqual([
    '2025-03-01T12:00:04.000Z',
    { message: 'paid for', payment },
  ])
  expect(verdict(await sender!.send(BOB, 'notifications', 'again', {}, payment))).toBe('409 ERR_PAYMENT_REPLAYED')
  expect(verdict(await blocked!.send(BOB, 'inbox', 'hi'))).toBe('403 ERR_DELIVERY_BLOCKED')

  const quote = async (box: string) => (await sender!.get(`/permissions/quote?recipient=${BOB}&messageBox=${box}`)).json
  expect((await quote('jobs')).quote).toEqual({ deliveryFee: 0, recipientFee: 25 })
  expect((await quote('notifications')).quote).toEqual({ deliveryFee: 10, recipientFee: 10 })
  const { devices } = (await owner!.get('/devices')).json
  expect(devices.toSorted((a: any, b: any) => a.id - b.id)).toMatchObject([
    { id: 1, fcmToken: '...ken-in-use', platform: 'ios', active: true, lastUsed: '2025-03-01T12:00:05.000Z' },
    { id: 2, active: false },
  ])
  expect((await owner!.post('/registerDevice', { fcmToken: 'token-new' })).json.deviceId).toBeGreaterThan(2)
}

/** The given second after noon, as a clock that is `hours` ahead of UTC shows it. */
export function clock(second: number, hours: number) {
  return new Date(Date.UTC(2025, 2, 1, 12 + hours, 0, second)).toISOString().slice(0, 19).replace('T', ' ')
}
