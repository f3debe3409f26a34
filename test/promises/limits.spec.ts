import { randomUUID } from 'node:crypto'
import { once } from 'node:events'
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest'
import { startServer, type Env, type TestServer } from '../support/server'
import { HttpPeer, SocketPeer, submit, type Answer } from '../support/wire'
import { frameHead, postTo, RawConnections, stopReading, withLength, write } from './raw'
import { KiB, MiB, outcomeOf, someKey, times } from './support'

let server: TestServer, alice: HttpPeer
const recipient = someKey()

beforeAll(async () => {
  server = await startServer()
  alice = await HttpPeer.open(server.url)
})
afterAll(() => server.close())

async function startOwn(env: Env) {
  const own = await startServer(env)
  const raw = new RawConnections(own.url)
  onTestFinished(() => (raw.close(), own.close()))
  return { url: own.url, raw, peer: await HttpPeer.open(own.url) }
}

const letter = (more = {}) => ({ recipient, messageBox: 'inbox', messageId: randomUUID(), body: 'x', ...more })
const send = (more: object) => alice.post('/sendMessage', { message: letter(more) })
const nested = (depth: number): unknown[] => (depth === 1 ? [] : [nested(depth - 1)])
/** Two bytes a character, so that a limit on characters would show. */
const textOf = (bytes: number) => 'é'.repeat(bytes >> 1) + 'x'.repeat(bytes & 1)

function sendOfBytes(bytes: number) {
  const message = letter({ body: '' })
  message.body = 'x'.repeat(bytes - JSON.stringify({ message }).length)
  return alice.post('/sendMessage', { message })
}

async function acknowledgeIds(count: number) {
  const { json } = await alice.send(alice.key, 'inbox', 'x')
  return alice.acknowledge(json.results[0].messageId, ...times(count - 1, String))
}

const sendToMany = (count: number) => send({ recipients: times(count, someKey), messageId: times(count, String) })
const sendBatch = (count: number) => alice.post('/sendMessages', { messages: times(count, () => letter()) })
const quote = (count: number) => alice.get(`/permissions/quote?messageBox=a${`&recipient=${recipient}`.repeat(count)}`)

// Around its body, a request has 2 objects and 8 strings.
const DEFAULT_LIMITS: [name: string, limit: number, code: string, attempt: (size: number) => Promise<Answer>][] = [
  ['bytes of a request', 8 * MiB, 'ERR_MESSAGE_BODY_TOO_LARGE', sendOfBytes],
  ['levels of JSON', 64, 'ERR_INVALID_JSON', (depth) => send({ body: nested(depth - 2) })],
  ['objects and arrays', 200_000, 'ERR_INVALID_JSON', (count) => send({ body: times(count - 3, () => ({})) })],
  ['strings', 1_000_000, 'ERR_INVALID_JSON', (count) => send({ body: times(count - 8, () => '') })],
  ['bytes of a box name', 128, 'ERR_INVALID_MESSAGEBOX', (bytes) => send({ messageBox: textOf(bytes) })],
  ['bytes of an id', 256, 'ERR_INVALID_MESSAGEID', (bytes) => send({ messageId: textOf(bytes) })],
  ['recipients', 100, 'ERR_TOO_MANY_RECIPIENTS', sendToMany],
  ['recipients of a quote', 100, 'ERR_TOO_MANY_RECIPIENTS', quote],
  ['messages in a batch', 100, 'ERR_INVALID_REQUEST', sendBatch],
  ['ids to acknowledge', 1000, 'ERR_INVALID_MESSAGE_ID', acknowledgeIds],
  ['messages in a page', 1000, 'ERR_INVALID_LIMIT', (limit) => alice.post('/listMessages', { messageBox: 'a', limit })],
  ['permissions in a page', 1000, 'ERR_INVALID_LIMIT', (limit) => alice.get(`/permissions/list?limit=${limit}`)],
]

it.each(DEFAULT_LIMITS)('%s: takes %i and refuses one more with %s', async (_name, limit, code, attempt) => {
  expect([await attempt(limit), await attempt(limit + 1)].map(outcomeOf)).toEqual(['success', code])
})

it('refuses a request by its declared length, before any of its body has come', async () => {
  const { raw, peer } = await startOwn({})
  const socket = await raw.request(withLength(await peer.prepare('POST', '/sendMessage', {}), 8 * MiB + 1))
  expect(String(await once(socket, 'data'))).toContain('ERR_MESSAGE_BODY_TOO_LARGE')
})

it('refuses a request of no declared length at the limit, before its end has come', async () => {
  const { raw } = await startOwn({})
  const request = { ...postTo('/.well-known/auth'), headers: { 'transfer-encoding': 'chunked' } }
  const socket = await raw.request(request, Buffer.from('100000\r\n'), Buffer.alloc(64 * KiB + 1))
  expect(String(await once(socket, 'data'))).toContain('ERR_MESSAGE_BODY_TOO_LARGE')
})

it('serves large requests while answers to earlier ones lie unread', async () => {
  const { raw, peer } = await startOwn({})
  await peer.send(peer.key, 'inbox', '"'.repeat(4 * MiB - KiB))
  for (let count = 0; count < 2; count++) {
    const request = await peer.prepare('POST', '/listMessages', { messageBox: 'inbox', padding: 'x'.repeat(MiB) })
    await once(await raw.request(withLength(request, request.body!.length), request.body!), 'readable')
  }
  expect(outcomeOf(await peer.send(recipient, 'inbox', 'x'.repeat(MiB)))).toBe('success')
})

it('takes a burst of requests, and refuses the next with the time to wait', async () => {
  const { peer } = await startOwn({ RATE_LIMIT_PER_SECOND: '1', RATE_LIMIT_BURST: '100' })
  const batch = () => peer.post('/sendMessages', { messages: times(100, () => letter()) })
  expect(outcomeOf(await batch())).toBe('success')
  const refusal = await batch()
  expect(outcomeOf(refusal)).toBe('ERR_RATE_LIMITED')
  expect(Number(refusal.headers['retry-after'])).toBeGreaterThan(0)
})

it('ends a session at its last request, and lets no nonce of it in again', async () => {
  const { url, peer } = await startOwn({ MAX_SESSION_REQUESTS: '3' })
  const requests = await Promise.all(times(4, () => peer.prepare('POST', '/listMessages', { messageBox: 'a' })))
  const statuses: number[] = []
  for (const request of [...requests, ...requests]) statuses.push((await submit(url, request)).status)
  expect(statuses).toEqual([200, 200, 200, 401, 401, 401, 401, 401])
})

describe.each(['websocket', 'polling'])('on %s', (transport) => {
  const open = async (url: string, owner?: HttpPeer) => {
    const socket = await SocketPeer.open(url, owner?.wallet, transport)
    onTestFinished(() => socket.close())
    return socket
  }

  it('takes a body of 1 MiB and pushes it, and refuses one byte more', async () => {
    const socket = await open(server.url)
    expect(await socket.send(socket.key, 'inbox', textOf(MiB))).toMatchObject({ status: 'success' })
    expect((await socket.next(`sendMessage-${socket.key}-inbox`)).body === textOf(MiB)).toBe(true)
    expect(await socket.send(socket.key, 'inbox', textOf(MiB + 1))).toMatchObject({
      code: 'ERR_MESSAGE_BODY_TOO_LARGE',
    })
  })

  it('keeps the order of large and small pushes, and a reader that keeps up', async () => {
    const socket = await open(server.url)
    const sizes = [1, MiB, 1, 1, MiB, MiB, 70 * KiB, 1, MiB, MiB, MiB, 1]
    const messages = sizes.map((size) => letter({ recipient: socket.key, body: 'x'.repeat(size) }))
    await alice.post('/sendMessages', { messages })
    await expect.poll(() => socket.events.length).toBe(sizes.length)
    expect(socket.events.map(({ data }) => data.messageId)).toEqual(messages.map(({ messageId }) => messageId))
  })

  it('drops a socket that does not read, which makes room for another', async () => {
    const { url, raw, peer } = await startOwn({ MAX_SOCKETS: '1', MAX_SOCKET_BUFFER_BYTES: '256KiB' })
    await stopReading(await open(url, peer), raw)
    await expect(open(url)).rejects.toThrow()
    for (let count = 0; count < 100; count++) await peer.send(peer.key, 'inbox', 'x'.repeat(50 * KiB))
    await open(url)
    expect(await peer.list('inbox')).toHaveLength(100)
  })
})

it.each([
  ['leaves its namespace', ['41']],
  ['asks for namespaces without end', times(9, (index) => `40/${index},`)],
])('closes a connection that %s', async (_name, packets) => {
  const { raw } = await startOwn({ SOCKET_AUTH_SECONDS: '3600' })
  const socket = await raw.webSocket()
  let closing = false
  socket.on('data', (bytes: Buffer) => (closing ||= bytes[0] === 0x88)).on('close', () => (closing = true))
  for (const packet of packets) await write(socket, frameHead(packet.length), Buffer.from(packet))
  await expect.poll(() => closing).toBe(true)
})
