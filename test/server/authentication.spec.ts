import { KeyWallet, startHandshake } from 'bsv-messagebox/auth'
import supertest from 'supertest'
import { describe, expect, test } from 'vitest'
import { publishedClient } from '../support/published'
import { HttpPeer, submit, type Prepared } from '../support/wire'
import { ownServer, useServer, verdict } from './fixture'

const box = useServer()
const list = (peer: HttpPeer) => peer.post('/listMessages', { messageBox: 'a' })
const hello = (changes: object = {}, wallet = KeyWallet.random()) => ({
  ...startHandshake({ wallet, identityKey: wallet.identityKey }),
  ...changes,
})

describe.each(['/listMessages', '/listMessages?through=nest'])('%s', (route) => {
  const withHeader = (name: string, value: string) => (request: Prepared) => ({
    headers: { ...request.headers, [name]: value },
  })

  test.each([
    ['body', () => ({ body: Buffer.from('{"messageBox":"b"}') })],
    ['path', () => ({ path: '/acknowledgeMessage' })],
    ['query', () => ({ path: '/listMessages?more' })],
    ['content type', withHeader('content-type', 'text/plain')],
    ['x-bsv header', withHeader('x-bsv-extra', '1')],
    ['identity', withHeader('x-bsv-auth-identity-key', KeyWallet.random().identityKey)],
    ['request id', withHeader('x-bsv-auth-request-id', Buffer.alloc(32).toString('base64'))],
  ])('an altered %s is refused, and does not use up the nonce', async (_part, alter) => {
    const alice = await HttpPeer.open(box.url)
    const request = await alice.prepare('POST', route, { messageBox: 'a' })
    const refusal = await submit(box.url, { ...request, ...alter(request) })
    expect([verdict(refusal), await alice.isSigned(refusal)]).toEqual(['401 ERR_AUTH_FAILED', false])
    expect(verdict(await submit(box.url, request))).toBe('200 success')
  })

  test('of ten copies of a request at once, one passes', async () => {
    const request = await (await HttpPeer.open(box.url)).prepare('POST', route, { messageBox: 'a' })
    const answers = await Promise.all(Array.from({ length: 10 }, () => submit(box.url, request)))
    expect(answers.map(({ status }) => status).sort()).toEqual([200, ...Array(9).fill(401)])
  })

  test('a charset is not signed, and a malformed header is named', async () => {
    const request = await (await HttpPeer.open(box.url)).prepare('POST', route, { messageBox: 'a' })
    const malformed = await submit(box.url, { ...request, ...withHeader('x-bsv-auth-nonce', 'short')(request) })
    expect([verdict(malformed), malformed.json.description]).toEqual([
      '400 ERR_AUTH_MALFORMED',
      expect.stringContaining('x-bsv-auth-nonce'),
    ])
    const charset = withHeader('content-type', 'application/json; charset=utf-8')(request)
    expect(verdict(await submit(box.url, { ...request, ...charset }))).toBe('200 success')
  })

  test('a body over the limit gets 413', async () => {
    const alice = await HttpPeer.open(box.url)
    expect(verdict(await alice.post(route, ' '.repeat(8 * 2 ** 20 + 1)))).toBe('413 ERR_MESSAGE_BODY_TOO_LARGE')
  })

  test('a page can read a refusal', async () => {
    const { headers } = await supertest(box.url).post(route).set('origin', 'https://app.example').expect(401)
    expect(headers['access-control-allow-origin']).toBe('*')
    expect(headers['access-control-expose-headers']).toContain('x-bsv-auth-signature')
    const preflight = await supertest(box.url).options(route).set('origin', 'https://app.example').expect(204)
    expect(preflight.headers['access-control-allow-headers']).toContain('x-bsv-auth-nonce')
  })
})

describe('the handshake', () => {
  const shake = (body: object) => supertest(box.url).post('/.well-known/auth').send(body)

  test('takes a 32-byte nonce', () =>
    shake(hello({ initialNonce: Buffer.alloc(32, 1).toString('base64') })).expect(200))

  test("refuses the server's own key", () => shake(hello({ identityKey: box.server.identityKey })).expect(401))

  test.each([
    { version: '9' },
    { messageType: 'general' },
    { initialNonce: 'AA==' },
    { identityKey: `02${'00'.repeat(31)}05` },
  ])('refuses %j', async (changes) =>
    expect((await shake(hello(changes)).expect(400)).body.code).toBe('ERR_AUTH_MALFORMED'),
  )
})

describe('sessions', () => {
  const GONE = expect.stringContaining('Session not found for nonce')

  test('one identity has several', async () => {
    const first = await HttpPeer.open(box.url)
    const second = await first.reopen()
    expect([verdict(await list(first)), verdict(await list(second))]).toEqual(['200 success', '200 success'])
  })

  test('one that has used up its nonces ends', async () => {
    const [alice] = await (await ownServer({ MAX_SESSION_REQUESTS: '2' })).peers()
    const answers = [await list(alice), await list(alice), await list(alice)]
    expect(answers.map(({ status }) => status)).toEqual([200, 200, 401])
    expect(answers[2]!.json.description).toEqual(GONE)
  })

  test('handshakes that sign nothing push out no working session', async () => {
    const own = await ownServer({ MAX_SESSIONS: '2' })
    const alice = await HttpPeer.open(own.url)
    await list(alice)
    for (let round = 0; round < 3; round++) await own.peers()
    expect(verdict(await list(alice))).toBe('200 success')
  })
})

describe('rate limits', () => {
  test('an identity is told when to come back, on every session, and others are not held up', async () => {
    const [alice, bob] = await (await ownServer({ RATE_LIMIT_PER_SECOND: '1', RATE_LIMIT_BURST: '3' })).peers()
    const messages = Array.from({ length: 100 }, (_, n) => ({
      recipient: bob.key,
      messageBox: 'a',
      messageId: `${n}`,
      body: 'x',
    }))
    let refusal = await alice.post('/sendMessages', { messages })
    for (let round = 0; round < 50 && refusal.status === 200; round++) refusal = await list(await alice.reopen())
    expect([verdict(refusal), Number(refusal.headers['retry-after']) > 0]).toEqual(['429 ERR_RATE_LIMITED', true])
    expect(verdict(await list(bob))).toBe('200 success')
  })

  test.each([
    ['1', 200],
    ['false', 429],
  ])('with TRUST_PROXY=%s a second forwarded address gets %i', async (TRUST_PROXY, expected) => {
    const own = await ownServer({ HANDSHAKES_PER_SECOND: '1', TRUST_PROXY })
    const wallet = KeyWallet.random()
    const shake = (from: string) =>
      supertest(own.url).post('/.well-known/auth').set('x-forwarded-for', from).send(hello({}, wallet))
    const burst = async (from: string, length: number) =>
      (await Promise.all(Array.from({ length }, () => shake(from)))).map(({ status }) => status)
    expect(await burst('192.0.2.1', 120)).toContain(429)
    expect(Math.max(...(await burst('192.0.2.2', 40)))).toBe(expected)
  })
})

test('only the listed origins are allowed', async () => {
  const own = await ownServer({ CORS_ORIGINS: 'https://app.example/' })
  const allowed = async (origin: string) =>
    (await supertest(own.url).get('/health').set('origin', origin)).headers['access-control-allow-origin']
  expect([await allowed('https://app.example'), await allowed('https://other.example')]).toEqual([
    'https://app.example',
    undefined,
  ])
})

test('under ROUTING_PREFIX the published client works on both transports', async () => {
  const own = await ownServer({ ROUTING_PREFIX: 'api/' })
  const [alice, bob] = [publishedClient(own.url), publishedClient(own.url)]
  const heard: unknown[] = []
  await bob.listenForLiveMessages({ messageBox: 'chat', onMessage: ({ body }) => heard.push(body) })
  await alice.sendMessage({ recipient: bob.key, messageBox: 'chat', body: 'hi' })
  await expect.poll(() => heard).toEqual(['hi'])
  await bob.disconnectWebSocket()

  const origin = supertest(new URL(own.url).origin)
  await origin.post('/api/.well-known/auth').send(hello()).expect(200)
  await Promise.all([
    origin.get('/health').expect(200),
    origin.get('/ready?from=probe').expect(200),
    origin.get('/api/health').expect(200),
    origin.get('/info').expect(404),
  ])
})
