import { KeyWallet, startHandshake } from 'bsv-messagebox/auth'
import supertest from 'supertest'
import { describe, expect, test } from 'vitest'
import type { HttpPeer } from '../support/wire'
import { useServer, verdict } from './fixture'

const box = useServer({ MESSAGEBOX_FEES: 'jobs=7' })
const someone = KeyWallet.random().identityKey

/** A signed call through supertest, whose answer must be signed too. */
async function call(peer: HttpPeer, route: string, content?: unknown) {
  const { path, headers, body } = await peer.prepare(content === undefined ? 'GET' : 'POST', route, content)
  const request = body ? supertest(box.url).post(path).send(body.toString()) : supertest(box.url).get(path)
  const response = await request.set(headers)
  const answer = {
    status: response.status,
    headers: response.headers,
    bytes: Buffer.from(response.text),
    json: response.body,
  }
  expect(await peer.isSigned(answer)).toBe(true)
  return answer
}

describe('public routes', () => {
  test.each([
    ['/health', 'ok'],
    ['/healthz', 'ok'],
    ['/ready', 'ready'],
  ])('%s', async (path, status) => {
    const { body, headers } = await supertest(box.url).get(path).expect(200)
    expect([body, headers['cache-control'], headers.etag]).toEqual([{ status }, 'no-store', undefined])
  })

  test('/info names the key, the limits, the fees and the additions', async () => {
    const { body } = await supertest(box.url).get('/info').expect(200)
    expect(body).toMatchObject({
      identityKey: box.server.identityKey,
      deliveryFees: { jobs: 7 },
      additions: expect.arrayContaining(['cursor', 'idempotent', 'sendMessages']),
      limits: { requestBytes: 8 * 2 ** 20, recipients: 100, senderMessages: 10_000 },
    })
  })

  test('the handshake is answered with a 48-byte nonce', async () => {
    const wallet = KeyWallet.random()
    const hello = startHandshake({ wallet, identityKey: wallet.identityKey })
    const { body } = await supertest(box.url).post('/.well-known/auth').send(hello).expect(200)
    expect(body).toMatchObject({ messageType: 'initialResponse', yourNonce: hello.initialNonce })
    expect(Buffer.from(body.initialNonce, 'base64')).toHaveLength(48)
  })

  test.each(['/sendMessage', '/sendMessages', '/listMessages', '/acknowledgeMessage', '/permissions/set'])(
    'POST %s is not one of them',
    async (path) =>
      expect((await supertest(box.url).post(path).send({}).expect(401)).body.code).toBe('ERR_AUTH_FAILED'),
  )

  test.each(['/permissions/get', '/permissions/list', '/permissions/quote'])(
    'GET %s is not one of them',
    async (path) => expect((await supertest(box.url).get(path).expect(401)).body.code).toBe('ERR_AUTH_FAILED'),
  )
})

// A query string takes a message route off the fast lane and through Nest.
describe.each(['', '?through=nest'])('message routes%s', (query) => {
  test('send, list and acknowledge', async () => {
    const [alice, bob] = await box.peers()
    const message = { recipient: bob.key, messageBox: 'inbox', messageId: 'one', body: { n: 1 }, unknown: true }
    const sent = await call(alice, `/sendMessage${query}`, { message })
    expect(sent.json.results).toEqual([{ recipient: bob.key, messageId: 'one' }])

    const listed = await call(bob, `/listMessages${query}`, { messageBox: 'inbox' })
    expect(listed.json).toMatchObject({ limit: 1000, offset: 0, nextOffset: 1, hasMore: false })
    expect(listed.json.messages).toMatchObject([{ messageId: 'one', sender: alice.key, body: '{"message":{"n":1}}' }])

    const acknowledge = () => call(bob, `/acknowledgeMessage${query}`, { messageIds: ['one', 'other'] })
    expect((await acknowledge()).json).toEqual({ status: 'success', acknowledgedIds: ['one'] })
    expect(verdict(await acknowledge())).toBe('400 ERR_INVALID_ACKNOWLEDGMENT')
  })

  test('a batch keeps its order, and each message has its own result', async () => {
    const [alice, bob, carol] = await box.peers()
    await carol.setFee('inbox', -1)
    const to = (recipient: string, messageId: string) => ({
      recipient,
      messageBox: 'inbox',
      messageId,
      body: messageId,
    })
    const messages = [to(bob.key, 'a'), to(carol.key, 'b'), null, to(bob.key, 'c'), to(bob.key, 'a'), to('nobody', 'd')]
    const { json } = await call(alice, `/sendMessages${query}`, { messages })
    expect(json.results).toMatchObject([
      { status: 'success', messageId: 'a' },
      { code: 'ERR_DELIVERY_BLOCKED', httpStatus: 403 },
      { code: 'ERR_MESSAGE_REQUIRED' },
      { status: 'success', messageId: 'c' },
      { status: 'success', duplicate: true },
      { code: 'ERR_INVALID_RECIPIENT_KEY' },
    ])
    expect(await bob.contents('inbox')).toEqual(['a', 'c'])
  })

  test.each([
    ['{"messageBox":', '400 ERR_INVALID_JSON'],
    [`{"messageBox":"a","x":${'['.repeat(64)}${']'.repeat(64)}}`, '400 ERR_INVALID_JSON'],
    [`{"messageBox":"a","x":${'['.repeat(63)}${']'.repeat(63)}}`, '200 success'],
    [`{"messageBox":"a","x":"\\\\\\"${'['.repeat(99)}"}`, '200 success'],
    ['[]', '400 ERR_INVALID_REQUEST'],
    ['null', '400 ERR_INVALID_REQUEST'],
  ])('the body %.30s gets %s', async (body, expected) => {
    const [alice] = await box.peers()
    expect(verdict(await call(alice, `/listMessages${query}`, body))).toBe(expected)
  })
})

describe('permission routes', () => {
  test('set, get and list', async () => {
    const [bob] = await box.peers()
    expect((await call(bob, '/permissions/get?messageBox=a')).json.permission).toBeNull()
    for (const rule of [
      { messageBox: 'b', recipientFee: -1 },
      { messageBox: 'a', recipientFee: 1, sender: ` did:bsv:${someone.toUpperCase()} ` },
      { messageBox: 'a', recipientFee: 5_000_000_000, sender: someone },
      { messageBox: 'a', recipientFee: 0, sender: null },
    ]) {
      expect(verdict(await call(bob, '/permissions/set', rule))).toBe('200 success')
    }

    const { permission } = (await call(bob, `/permissions/get?messageBox=a&sender=${someone}`)).json
    expect(permission).toMatchObject({ sender: someone, recipientFee: 5_000_000_000, status: 'payment_required' })
    expect(Date.parse(permission.updatedAt)).toBeGreaterThanOrEqual(Date.parse(permission.createdAt))

    expect((await call(bob, '/permissions/list')).json.permissions).toMatchObject([
      { messageBox: 'a', message_box: 'a', sender: null, status: 'always_allow' },
      { messageBox: 'a', sender: someone, recipient_fee: 5_000_000_000 },
      { messageBox: 'b', status: 'blocked' },
    ])
    const page = await call(bob, '/permissions/list?message_box=a&limit=1&offset=1&createdAtOrder=ASC')
    expect(page.json).toMatchObject({ totalCount: 2, permissions: [{ sender: someone }] })
  })

  test("quotes: a sender's rule beats the box's, and notifications cost 10", async () => {
    const [alice, bob, carol] = await box.peers()
    await Promise.all([bob.setFee('jobs', -1), bob.setFee('jobs', 25, alice.key), carol.setFee('jobs', -1)])
    const quote = async (query: string) => (await call(alice, `/permissions/quote?${query}`)).json
    expect((await quote(`recipient=${bob.key}&messageBox=jobs`)).quote).toEqual({ deliveryFee: 7, recipientFee: 25 })
    expect((await quote(`recipient=${bob.key}&messageBox=notifications`)).quote).toEqual({
      deliveryFee: 0,
      recipientFee: 10,
    })
    expect(await quote(`recipient=${bob.key}&recipient=${carol.key}&messageBox=jobs`)).toMatchObject({
      quotesByRecipient: [{ status: 'payment_required' }, { status: 'blocked' }],
      totals: { deliveryFees: 7, recipientFees: 25, totalForPayableRecipients: 32 },
      blockedRecipients: [carol.key],
    })
  })
})

describe('each fault has its code', () => {
  const send = (changes: object) => ({
    message: { recipient: someone, messageBox: 'a', messageId: 'm', body: 'b', ...changes },
  })
  const cases: [string, unknown, string][] = [
    ['/sendMessage', {}, 'ERR_MESSAGE_REQUIRED'],
    ['/sendMessage', { message: 'text' }, 'ERR_MESSAGE_REQUIRED'],
    ...[undefined, '', ' ', 7, 'a\n', '\ud800', 'é'.repeat(65)].map((messageBox): [string, unknown, string] => [
      '/sendMessage',
      send({ messageBox }),
      'ERR_INVALID_MESSAGEBOX',
    ]),
    ...[undefined, null, '', 7, true].map((body): [string, unknown, string] => [
      '/sendMessage',
      send({ body }),
      'ERR_INVALID_MESSAGE_BODY',
    ]),
    ['/sendMessage', send({ recipient: undefined }), 'ERR_RECIPIENT_REQUIRED'],
    ['/sendMessage', send({ recipient: '' }), 'ERR_RECIPIENT_REQUIRED'],
    ['/sendMessage', send({ recipients: [] }), 'ERR_RECIPIENT_REQUIRED'],
    ['/sendMessage', send({ recipient: 7 }), 'ERR_INVALID_RECIPIENT_KEY'],
    ['/sendMessage', send({ recipient: `02${'ff'.repeat(32)}` }), 'ERR_INVALID_RECIPIENT_KEY'],
    ['/sendMessage', send({ recipients: Array(101).fill(someone) }), 'ERR_TOO_MANY_RECIPIENTS'],
    ['/sendMessage', send({ messageId: undefined }), 'ERR_MESSAGEID_REQUIRED'],
    ['/sendMessage', send({ recipients: [someone, someone] }), 'ERR_MESSAGEID_COUNT_MISMATCH'],
    ['/sendMessage', send({ messageId: 7 }), 'ERR_INVALID_MESSAGEID'],
    ['/sendMessage', send({ messageId: 'x'.repeat(257) }), 'ERR_INVALID_MESSAGEID'],
    ['/sendMessage', send({ idempotent: 'yes' }), 'ERR_INVALID_REQUEST'],
    ['/sendMessage', send({ messageBox: 'notifications' }), 'ERR_MISSING_PAYMENT_TX'],
    ['/sendMessages', { messages: [] }, 'ERR_INVALID_REQUEST'],
    ['/sendMessages', { messages: Array(101).fill({}) }, 'ERR_INVALID_REQUEST'],
    ['/listMessages', {}, 'ERR_MESSAGEBOX_REQUIRED'],
    ['/listMessages', { messageBox: 7 }, 'ERR_INVALID_MESSAGEBOX'],
    ['/listMessages', { messageBox: 'a', limit: 0 }, 'ERR_INVALID_LIMIT'],
    ['/listMessages', { messageBox: 'a', limit: 1001 }, 'ERR_INVALID_LIMIT'],
    ['/listMessages', { messageBox: 'a', offset: -1 }, 'ERR_INVALID_OFFSET'],
    ['/listMessages', { messageBox: 'a', skip: 1.5 }, 'ERR_INVALID_OFFSET'],
    ['/listMessages', { messageBox: 'a', after: 'x' }, 'ERR_INVALID_CURSOR'],
    ['/acknowledgeMessage', {}, 'ERR_MESSAGE_ID_REQUIRED'],
    ['/acknowledgeMessage', { messageIds: [] }, 'ERR_MESSAGE_ID_REQUIRED'],
    ['/acknowledgeMessage', { messageIds: 'a' }, 'ERR_INVALID_MESSAGE_ID'],
    ['/acknowledgeMessage', { messageIds: [7] }, 'ERR_INVALID_MESSAGE_ID'],
    ['/acknowledgeMessage', { messageIds: Array(1001).fill('a') }, 'ERR_INVALID_MESSAGE_ID'],
    ['/permissions/set', { recipientFee: 1 }, 'ERR_INVALID_REQUEST'],
    ['/permissions/set', { messageBox: 'a' }, 'ERR_INVALID_REQUEST'],
    ['/permissions/set', { messageBox: 7, recipientFee: 1 }, 'ERR_INVALID_MESSAGE_BOX'],
    ...[-2, 1.5, '1', 1e18].map((recipientFee): [string, unknown, string] => [
      '/permissions/set',
      { messageBox: 'a', recipientFee },
      'ERR_INVALID_FEE_VALUE',
    ]),
    ['/permissions/set', { messageBox: 'a', recipientFee: 1, sender: '' }, 'ERR_INVALID_PUBLIC_KEY'],
    ['/permissions/get', undefined, 'ERR_MISSING_PARAMETERS'],
    ['/permissions/get?messageBox=a&sender=x', undefined, 'ERR_INVALID_PUBLIC_KEY'],
    ['/permissions/list?limit=1001', undefined, 'ERR_INVALID_LIMIT'],
    ['/permissions/list?offset=-1', undefined, 'ERR_INVALID_OFFSET'],
    ['/permissions/quote?messageBox=a', undefined, 'ERR_MISSING_PARAMETERS'],
    ['/permissions/quote?messageBox=a&recipient=x', undefined, 'ERR_INVALID_PUBLIC_KEY'],
  ]

  test.each(cases.map(([route, body, code], index) => ({ route, body, code, index })))(
    '$index: $route $code',
    async ({ route, body, code }) => {
      const [alice] = await box.peers()
      const answer = await call(alice, route, body)
      expect(verdict(answer)).toBe(`400 ${code}`)
      expect(answer.json).toMatchObject({
        status: 'error',
        description: expect.any(String),
        requestId: expect.any(String),
      })
    },
  )
})
