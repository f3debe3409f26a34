import { randomUUID } from 'node:crypto'
import fc from 'fast-check'
import { afterAll, beforeAll, describe, expect, it } from 'vitest'
import { ERRORS } from '../../apps/server/src/common/errors'
import { parseJson } from '../../apps/server/src/common/json'
import { fuzzing } from '../support/fuzz'
import { startServer, type TestServer } from '../support/server'
import { HttpPeer, type Answer } from '../support/wire'
import { anyValue, byteDamage, fieldDamage, withBytes, withField } from './damage'
import { outcomeOf, someKey, times } from './support'

let server: TestServer, peer: HttpPeer
const [one, another] = [someKey(), someKey()]

beforeAll(async () => {
  server = await startServer({ RATE_LIMIT_PER_SECOND: '0', MAX_SESSION_REQUESTS: '1000000000' })
  peer = await HttpPeer.open(server.url)
})
afterAll(() => server.close())

const message = { recipient: one, messageBox: 'inbox', messageId: 'id', body: { a: 'b' }, idempotent: true }
const remittance = { derivationPrefix: 'YQ==', derivationSuffix: 'Yg==', senderIdentityKey: one }
const output = { outputIndex: 0, protocol: 'wallet payment', paymentRemittance: remittance }

const post = fc.constantFrom<[string, object]>(
  ['/sendMessage', { message }],
  ['/sendMessage', { message: { ...message, recipients: [one, another], messageId: ['a', 'b'] } }],
  ['/sendMessage', { message, payment: { tx: [1, 1, 1, 1], outputs: [output], description: 'A fee' } }],
  ['/sendMessages', { messages: [message, message] }],
  ['/listMessages', { messageBox: 'inbox', limit: 5, offset: 0, skip: 0, after: '1', messageId: 'id' }],
  ['/acknowledgeMessage', { messageIds: ['a', 'b'] }],
  ['/permissions/set', { messageBox: 'inbox', recipientFee: 5, sender: one }],
  ['/registerDevice', { fcmToken: 'token', deviceId: 'phone', platform: 'ios' }],
  ['/unregisterDevice', { fcmToken: 'token' }],
)

/** Signed, and either a success or a 4xx with a code of the catalogue. */
async function expectOrderly(answer: Answer) {
  expect(answer.status, answer.bytes.toString()).toBeLessThan(500)
  expect(await peer.isSigned(answer)).toBe(true)
  const { code, results = [] } = answer.json
  expect(answer.status).toBe(code === undefined ? 200 : ERRORS[code as keyof typeof ERRORS][0])
  for (const { httpStatus = 200 } of results) expect(httpStatus).toBeLessThan(500)
}

describe('JSON bodies', () => {
  it('with one field damaged get an orderly answer', () =>
    fc.assert(
      fc.asyncProperty(post, fieldDamage, async ([route, body], damage) => {
        await expectOrderly(await peer.post(route, JSON.stringify(withField(body, damage)) ?? ''))
      }),
      fuzzing(400),
    ))

  it('with bytes damaged get an orderly answer', () =>
    fc.assert(
      fc.asyncProperty(post, byteDamage, async ([route, body], damage) => {
        await expectOrderly(await peer.post(route, withBytes(JSON.stringify(body), damage)))
      }),
      fuzzing(300),
    ))

  it('come back as they were sent', () =>
    fc.assert(
      fc.asyncProperty(anyValue, async (value) => {
        const [messageId, body] = [randomUUID(), typeof value === 'string' ? `${value}.` : [value]]
        await peer.send(peer.key, 'echo', body, { messageId })
        expect(JSON.stringify(await peer.contents('echo'))).toBe(JSON.stringify([body]))
        await peer.acknowledge(messageId)
      }),
      fuzzing(100),
    ))

  it('are refused for depth exactly when they are too deep', () => {
    const depthOf = (value: unknown): number =>
      typeof value === 'object' && value !== null ? 1 + Math.max(0, ...Object.values(value).map(depthOf)) : 0
    const { json } = fc.letrec((self) => {
      const text = fc.string({ unit: fc.constantFrom(...'"\\[]{}é') })
      const few = { maxLength: 3, maxKeys: 3 }
      return {
        json: fc.oneof({ maxDepth: 6 }, text, fc.array(self('json'), few), fc.dictionary(text, self('json'), few)),
      }
    })
    const property = fc.property(json, (value) => {
      const [bytes, depth] = [Buffer.from(JSON.stringify([value])), depthOf([value])]
      expect(parseJson(bytes, depth)).toEqual([value])
      expect(() => parseJson(bytes, depth - 1)).toThrow('levels deep')
    })
    fc.assert(property, fuzzing(1000))
  })
})

it('query strings get an orderly answer', () => {
  const name = fc.constantFrom('messageBox', 'message_box', 'sender', 'recipient', 'limit', 'offset', 'createdAtOrder')
  const value = fc.oneof(
    fc.constantFrom(one, 'inbox', '1', 'asc', '', '%', '%00', '%ff', '%ED%A0%80', '9007199254740991', '1e9'),
    fc.string({ unit: 'grapheme' }).map(encodeURIComponent),
  )
  const query = fc.array(fc.tuple(name, fc.constantFrom('=', '=', '[]=', ''), value), { maxLength: 4 })
  return fc.assert(
    fc.asyncProperty(fc.constantFrom('get', 'list', 'quote'), query, async (route, pairs) => {
      await expectOrderly(await peer.get(`/permissions/${route}?${pairs.map((pair) => pair.join('')).join('&')}`))
    }),
    fuzzing(200),
  )
})

it('a cursor is refused as one, or gives the end of the box and a cursor that goes on from there', async () => {
  const ids = times(5, (index) => `listed-${index}`)
  for (const messageId of ids) await peer.send(peer.key, 'paged', 'x', { messageId })
  const page = (after: unknown, limit?: number) => peer.post('/listMessages', { messageBox: 'paged', after, limit })
  const { cursor } = (await page(undefined, 2)).json
  const cursors = fc.oneof(
    anyValue,
    fc.stringMatching(/^\d{1,20}$/),
    fc.bigInt(2n ** 53n - 5n, 10n ** 16n + 5n).map(String),
    byteDamage.map((damage) => withBytes(cursor, damage).toString()),
  )
  const property = fc.asyncProperty(cursors, async (after) => {
    const answer = await page(after)
    if (answer.status !== 200) return void expect(outcomeOf(answer)).toBe('ERR_INVALID_CURSOR')
    const listed = answer.json.messages.map(({ messageId }: any) => messageId)
    expect(listed).toEqual(ids.slice(ids.length - listed.length))
    expect((await page(answer.json.cursor)).json).toMatchObject({ status: 'success', messages: [] })
  })
  await fc.assert(property, fuzzing(200))
})
