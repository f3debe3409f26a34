import { once } from 'node:events'
import { AUTH_EVENT, encodeEvent } from 'bsv-messagebox/auth'
import { io } from 'socket.io-client'
import { describe, expect, test } from 'vitest'
import { LiveGateway } from '../../apps/server/src/live/live.gateway'
import { SocketPeer } from '../support/wire'
import { ownServer, useServer } from './fixture'

const box = useServer({ MAX_SOCKET_MESSAGE_BYTES: '1000' })
const closed = (socket: unknown) => once(socket as any, 'disconnect').then(([reason]) => reason)

test.each(['websocket', 'polling'])(
  "over %s, a message reaches all its recipient's sockets and no others",
  async (transport) => {
    const [alice, bob] = await box.peers()
    const [sender, phone, laptop] = [
      await box.socket(alice, transport),
      await box.socket(bob, transport),
      await box.socket(bob),
    ]
    const unproven = await SocketPeer.connect(box.url, bob.wallet)

    expect(await sender.send(bob.key, 'a-b', 'live', { messageId: '1' })).toEqual({ status: 'success', messageId: '1' })
    await alice.send(bob.key, 'a-b', { by: 'http' }, { messageId: '2' })
    for (const device of [phone, laptop]) {
      expect(await device.next(`sendMessage-${bob.key}-a-b`)).toEqual({
        sender: alice.key,
        messageId: '1',
        body: 'live',
      })
      expect(await device.next(`sendMessage-${bob.key}-a-b`)).toEqual({
        sender: alice.key,
        messageId: '2',
        body: { by: 'http' },
      })
    }

    // An answer on each socket shows that nothing else was on its way there.
    expect(await sender.send(bob.key, 'a-b', 'live', { messageId: '1' })).toMatchObject({ duplicate: true })
    for (const socket of [unproven, phone]) {
      await socket.emit('authenticated', {})
      await socket.next('authenticationSuccess')
    }
    expect([sender.events, unproven.events, phone.events]).toEqual([[], [], []])
    unproven.close()
  },
)

test('a room that was left is quiet until it is joined again', async () => {
  const [alice, bob] = await box.peers()
  const [socket, roomId] = [await box.socket(bob), `${bob.key}-chat`]
  await socket.emit('leaveRoom', roomId)
  expect(await socket.next('leftRoom')).toEqual({ roomId })
  await alice.send(bob.key, 'chat', 'unheard')
  await socket.emit('joinRoom', `did:bsv:${bob.key.toUpperCase()}-chat`)
  await socket.next('joinedRoom')
  await alice.send(bob.key, 'chat', 'heard')
  expect((await socket.next(`sendMessage-${roomId}`)).body).toBe('heard')
})

test.each([
  ['joinRoom', 'joinFailed'],
  ['leaveRoom', 'leaveFailed'],
])("%s fails for another's room, and for what is no room", async (event, failure) => {
  const [socket, other] = [await box.socket(), await box.socket()]
  for (const roomId of [`${other.key}-chat`, 7, `${socket.key}-`]) await socket.emit(event, roomId)
  const codes = [await socket.next(failure), await socket.next(failure), await socket.next(failure)].map(
    ({ code }) => code,
  )
  expect(codes).toEqual(['ERR_ROOM_FORBIDDEN', 'ERR_INVALID_ROOM', 'ERR_INVALID_MESSAGEBOX'])
})

test('announcing another identity fails', async () => {
  const socket = await box.socket()
  await socket.emit('authenticated', { identityKey: box.server.identityKey })
  expect((await socket.next('authenticationFailed')).reason).toContain('identityKey')
})

test('a body over the limit is refused on the socket, and announced when it came by HTTP', async () => {
  const [alice, bob] = await box.peers()
  const [sender, listener] = [await box.socket(alice), await box.socket(bob)]
  expect((await sender.send(bob.key, 'big', 'x'.repeat(1000))).status).toBe('success')
  expect(await sender.send(bob.key, 'big', 'x'.repeat(1001), { messageId: 'm' })).toMatchObject({
    code: 'ERR_MESSAGE_BODY_TOO_LARGE',
    messageId: 'm',
  })
  await alice.send(bob.key, 'big', 'x'.repeat(1001), { messageId: 'm' })
  expect(await listener.next(`messageWaiting-${bob.key}-big`)).toEqual({ messageId: 'm' })
})

test('sends that do not wait for each other keep their order, in the box and in their answers', async () => {
  const [[, bob], sender] = [await box.peers(), await box.socket()]
  const [roomId, ids] = [`${bob.key}-inbox`, Array.from({ length: 200 }, (_, n) => `m${n}`)]
  for (const messageId of ids) await sender.emit('sendMessage', { roomId, message: { messageId, body: messageId } })
  await expect.poll(() => sender.events.length).toBe(200)
  expect(sender.events.map(({ data }) => data.messageId)).toEqual(ids)
  expect(await bob.contents('inbox')).toEqual(ids)
})

test('a refusal is answered before a success of the same room that would hide it', async () => {
  const own = await ownServer({ MAX_INBOX_MESSAGES: '10' })
  const [sender, roomId] = [await own.socket(), `${own.server.identityKey}-inbox`]
  const frames = ['fits', 'over the quota'].map((messageId) =>
    sender.session.wrap(encodeEvent('sendMessage', { roomId, message: { messageId, body: 'x' } })),
  )
  for (const frame of await Promise.all(frames)) sender.socket.emit(AUTH_EVENT, frame)
  await expect
    .poll(() => sender.events.map(({ data }) => data.code ?? data.status))
    .toEqual(['ERR_SENDER_QUOTA_EXCEEDED', 'success'])
})

describe('bad frames get an error event that names the cause, and the socket goes on', () => {
  test.each<[string, (peer: SocketPeer) => unknown]>([
    ['ERR_AUTH_MALFORMED', () => null],
    ['ERR_AUTH_MALFORMED', async ({ session }) => ({ ...(await session.wrap(Buffer.from('{}'))), payload: [256] })],
    ['ERR_AUTH_FAILED', async ({ session }) => ({ ...(await session.wrap(Buffer.from('{}'))), payload: [1] })],
    ['ERR_AUTH_MALFORMED', ({ session }) => session.wrap(Buffer.from('{}'))],
    ['ERR_INVALID_JSON', ({ session }) => session.wrap(Buffer.from('{'))],
    ['ERR_INVALID_JSON', ({ session }) => session.wrap(Buffer.from('['.repeat(5000) + ']'.repeat(5000)))],
    ['ERR_INVALID_REQUEST', ({ session }) => session.wrap(encodeEvent('dance', 1))],
    ['ERR_INVALID_ROOM', ({ session }) => session.wrap(encodeEvent('sendMessage', null))],
  ])('%#: %s', async (code, makeFrame) => {
    const peer = await box.socket()
    peer.socket.emit(AUTH_EVENT, await makeFrame(peer))
    expect((await peer.next('messageFailed')).code).toBe(code)
    expect((await peer.send(peer.key, 'inbox', 'still here')).status).toBe('success')
  })

  test('a replayed one', async () => {
    const peer = await box.socket()
    const frame = await peer.session.wrap(encodeEvent('joinRoom', `${peer.key}-a`))
    peer.socket.emit(AUTH_EVENT, frame).emit(AUTH_EVENT, frame)
    expect((await peer.next('messageFailed')).code).toBe('ERR_AUTH_FAILED')
    expect(peer.events.map(({ name }) => name)).toEqual(['joinedRoom'])
  })

  test('a send whose recipient is not the owner of its room', async () => {
    const peer = await box.socket()
    expect((await peer.send(peer.key, 'a', 'x', { recipient: box.server.identityKey })).code).toBe(
      'ERR_INVALID_RECIPIENT_KEY',
    )
  })
})

test('a socket that never authenticates is closed, and one that does is not', async () => {
  const own = await ownServer({ SOCKET_AUTH_SECONDS: '2' })
  const proven = await own.socket()
  const silent = io(own.url, { transports: ['websocket'], reconnection: false, forceNew: true })
  await Promise.all([closed(silent), SocketPeer.connect(own.url).then(({ socket }) => closed(socket))])
  expect(proven.socket.connected).toBe(true)
})

test('a socket that reads too slowly is closed, and its messages stay', async () => {
  const own = await ownServer({ MAX_SOCKET_BUFFER_BYTES: '1MiB' })
  const [alice, bob] = await own.peers()
  const { ws } = (await own.socket(bob)).socket.io.engine.transport as any
  ws.pause()
  let sent = 0
  for (; sent < 100 && own.server.app.get(LiveGateway).socketCount > 0; sent++)
    await alice.send(bob.key, 'inbox', 'x'.repeat(200_000))
  ws.terminate()
  expect(sent).toBeLessThan(100)
  expect(await bob.list('inbox')).toHaveLength(sent)
})

test('with ENABLE_WEBSOCKETS=false there is no Socket.IO', async () => {
  const own = await ownServer({ ENABLE_WEBSOCKETS: 'false' })
  expect((await fetch(`${own.url}/socket.io/?EIO=4&transport=polling`)).status).toBe(404)
})
