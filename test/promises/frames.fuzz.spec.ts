import { AUTH_EVENT, encodeEvent } from 'bsv-messagebox/auth'
import fc from 'fast-check'
import { afterAll, beforeAll, describe, expect, it } from 'vitest'
import { fuzzing } from '../support/fuzz'
import { startServer, type TestServer } from '../support/server'
import { HttpPeer, SocketPeer } from '../support/wire'
import { byteDamage, fieldDamage, withBytes, withField } from './damage'

let server: TestServer, owner: HttpPeer

beforeAll(async () => {
  server = await startServer({ RATE_LIMIT_PER_SECOND: '0' })
  owner = await HttpPeer.open(server.url)
})
afterAll(() => server.close())

const eventsOf = (key: string) => [
  { eventName: 'authenticated', data: { identityKey: key } },
  { eventName: 'joinRoom', data: `${key}-inbox` },
  { eventName: 'leaveRoom', data: `${key}-inbox` },
  {
    eventName: 'sendMessage',
    data: { roomId: `${owner.key}-inbox`, message: { messageId: 'id', recipient: owner.key, body: 'x' }, payment: {} },
  },
]
const anEvent = fc.constantFrom(0, 1, 2, 3, 3, 3)

describe.each(['websocket', 'polling'])('on %s', (transport) => {
  async function withSocket(use: (peer: SocketPeer) => Promise<void>) {
    const peer = await SocketPeer.open(server.url, undefined, transport)
    await use(peer).finally(() => peer.close())
  }

  /** Every frame is answered with an event, none of them a fault of the server. */
  async function answerTo(peer: SocketPeer, frame: unknown) {
    const answered = new Promise<any>((resolve) => (peer.onEvent = (name, data) => resolve({ name, ...data })))
    peer.socket.emit(AUTH_EVENT, frame)
    const answer = await answered
    expect(answer.code).not.toBe('ERR_INTERNAL')
    return answer
  }

  it('answers each signed event with a field or bytes damaged', () => {
    const damages = fc.array(fc.tuple(anEvent, fc.oneof(fieldDamage, byteDamage)), { maxLength: 30, size: 'max' })
    const property = fc.asyncProperty(damages, (list) =>
      withSocket(async (peer) => {
        for (const [index, damage] of list) {
          const event = eventsOf(peer.key)[index]
          const payload =
            'cut' in damage
              ? withBytes(JSON.stringify(event), damage)
              : Buffer.from(JSON.stringify(withField(event, damage)) ?? '')
          await answerTo(peer, await peer.session.wrap(payload))
        }
      }),
    )
    return fc.assert(property, fuzzing(10))
  })

  it('refuses each frame with a field damaged, and takes the whole one afterwards', () => {
    const property = fc.asyncProperty(fc.array(fieldDamage, { maxLength: 30, size: 'max' }), (list) =>
      withSocket(async (peer) => {
        const frame = await peer.session.wrap(encodeEvent('joinRoom', `${peer.key}-inbox`))
        for (const damaged of list.map((damage) => withField(frame, damage))) {
          if (JSON.stringify(damaged) === JSON.stringify(frame)) continue
          expect(await answerTo(peer, damaged)).toMatchObject({ name: 'messageFailed' })
        }
        expect(await answerTo(peer, frame)).toMatchObject({ name: 'joinedRoom' })
      }),
    )
    return fc.assert(property, fuzzing(10))
  })

  it('answers or closes after damaged Socket.IO packets, and serves the next client', () => {
    const packet = fc.constantFrom(
      ...['0', '0/api,{}', '1', '2["authMessage",{}]', '27["authMessage"]', '2["error"]', '2[1]', '31[]', '4"no"'],
      ...['51-["authMessage",{"_placeholder":true,"num":0}]', '2["__proto__"]', '2["disconnect"]'],
    )
    const damaged = fc.tuple(packet, byteDamage).map(([text, damage]) => withBytes(text, damage).toString())
    const packets = fc.array(fc.oneof(packet, damaged, fc.uint8Array()), { minLength: 1, maxLength: 3 })
    const property = fc.asyncProperty(packets, (list) =>
      withSocket(async (peer) => {
        const { engine } = peer.socket.io
        const settled = new Promise<void>((resolve) => {
          engine.once('close', () => resolve())
          peer.onEvent = (name) => name === 'joinedRoom' && resolve()
        })
        for (const one of list) engine.write(one)
        await peer.emit('joinRoom', `${peer.key}-inbox`)
        await settled
        expect(peer.events.map(({ data }) => data.code)).not.toContain('ERR_INTERNAL')
      }),
    )
    return fc.assert(property, fuzzing(60))
  })
})
