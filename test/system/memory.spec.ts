import { afterEach, beforeEach, describe, expect, it } from 'vitest'
import { frameHead, postTo, RawConnections, stopReading, withLength, write } from '../promises/raw'
import { KiB, memoryOf, MiB, outcomeOf, patiently, someKey, times } from '../promises/support'
import { ServerProcess } from '../support/server-process'
import { HttpPeer, SocketPeer, submit } from '../support/wire'

// Each case offers a server with the default limits far more than 512 MiB of work at once.

const LARGEST = 8 * MiB - 16 * KiB
const LARGEST_FRAME = 16 * MiB - KiB
const TRANSPORTS = ['websocket', 'polling']
const repeated = (text: string, bytes: number) => Buffer.from(text.repeat(Math.floor(bytes / text.length)))

let server: ServerProcess, raw: RawConnections, alice: HttpPeer, bob: HttpPeer
const sockets: SocketPeer[] = []

async function openSockets(count: number, transport: string, owner?: HttpPeer) {
  const opened = await Promise.all(times(count, () => SocketPeer.open(server.url, owner?.wallet, transport)))
  sockets.push(...opened)
  return opened
}

beforeEach(async () => {
  // Sockets get more time to authenticate, so that it is not their deadline that frees the memory.
  server = await ServerProcess.start({ SOCKET_AUTH_SECONDS: '600' })
  raw = new RawConnections(server.url)
  ;[alice, bob] = await Promise.all([HttpPeer.open(server.url), HttpPeer.open(server.url)])
})

afterEach(async ({ task }) => {
  try {
    // While the others still hold their connections.
    expect(outcomeOf(await alice.send(someKey(), 'inbox', 'small'))).toBe('success')
    expect(outcomeOf(await patiently(() => alice.send(someKey(), 'inbox', 'x'.repeat(MiB))))).toBe('success')
    const peak = memoryOf(server.child.pid!, 'VmHWM') / MiB
    console.log(`${Math.round(peak)} MiB at most: ${task.name}`)
    expect(peak).toBeLessThan(512)
    expect(server.output).not.toContain('ERR_INTERNAL')
  } finally {
    await server.close()
    raw.close()
    for (const socket of sockets.splice(0)) socket.close()
  }
})

describe('over HTTP', () => {
  it('100 of the largest uploads that stop short of their end', async () => {
    const [request, body] = [await alice.prepare('POST', '/sendMessage', {}), Buffer.alloc(LARGEST)]
    await Promise.all(times(100, () => raw.request(withLength(request, LARGEST + 1), body)))
  })

  it('100 of the largest uploads with false signatures', async () => {
    const request = { ...(await alice.prepare('POST', '/sendMessage', {})), body: Buffer.alloc(LARGEST) }
    const answers = await Promise.all(times(100, () => submit(server.url, request)))
    expect(new Set(answers.map(outcomeOf))).toEqual(new Set(['ERR_AUTH_FAILED', 'ERR_SERVER_BUSY']))
  })

  it('8,000 handshakes of 60 KiB that stop short of their end', async () => {
    const [request, body] = [withLength(postTo('/.well-known/auth'), 61 * KiB), Buffer.alloc(60 * KiB)]
    for (let round = 0; round < 40; round++) await Promise.all(times(200, () => raw.request(request, body)))
  })

  it('uploads that come a byte at a time', async () => {
    const request = await alice.prepare('POST', '/sendMessage', {})
    request.headers['transfer-encoding'] = 'chunked'
    const socket = await raw.request(request, repeated('1\r\nx\r\n', 18 * MiB), Buffer.from('0\r\n\r\n'))
    expect(String((await socket[Symbol.asyncIterator]().next()).value)).toContain('ERR_SERVER_BUSY')
  })

  it('40 of the largest messages, each stored or told to come back', async () => {
    const body = 'x'.repeat(LARGEST)
    const requests = await Promise.all(
      times(40, (index) => {
        const message = { recipient: someKey(), messageBox: 'inbox', messageId: `m${index}`, body }
        return alice.prepare('POST', '/sendMessage', { message })
      }),
    )
    const outcomes = new Set((await Promise.all(requests.map((one) => submit(server.url, one)))).map(outcomeOf))
    outcomes.delete('ERR_SERVER_BUSY')
    expect([...outcomes]).toEqual(['success'])
  })

  it('the largest message to 100 recipients', async () => {
    const [recipients, body] = [[...times(99, someKey), bob.key], 'x'.repeat(LARGEST)]
    const message = { recipients, messageId: recipients, messageBox: 'inbox', body }
    expect((await alice.post('/sendMessage', { message })).json.results).toHaveLength(100)
    expect((await bob.contents('inbox'))[0] === body).toBe(true)
  })

  it.each([
    ['objects', '{},', 'ERR_INVALID_JSON'],
    ['arrays', '[],', 'ERR_INVALID_JSON'],
    ['strings', '"",', 'ERR_INVALID_JSON'],
    ['numbers', '0,', 'success'],
    ['numbers that grow when written out', '1e20,', 'ERR_MESSAGE_BODY_TOO_LARGE'],
  ])('8 MiB of tiny %s, eight times at once', async (_name, item, outcome) => {
    const message = () => `"recipient":"${someKey()}","messageBox":"inbox","messageId":"m"`
    const body = repeated(item, LARGEST)
    const answers = await Promise.all(
      times(8, () => patiently(() => alice.post('/sendMessage', `{"message":{${message()},"body":[${body}0]}}`))),
    )
    expect(answers.map(outcomeOf)).toEqual(times(8, () => outcome))
  })

  it('80 of the largest pages that nobody reads, and 20 that are read', async () => {
    for (let count = 0; count < 8; count++) await alice.send(bob.key, 'inbox', 'x'.repeat(MiB))
    // The padding makes each a large request too, which takes a turn that it must give back.
    const query = { messageBox: 'inbox', padding: 'x'.repeat(70 * KiB) }
    for (let count = 0; count < 80; count++) {
      const request = await bob.prepare('POST', '/listMessages', count < 78 ? { messageBox: 'inbox' } : query)
      await raw.request(withLength(request, request.body!.length), request.body!)
    }
    const read = async () => (await patiently(() => bob.post('/listMessages', query))).json.messages.length
    expect(await Promise.all(times(20, read))).toEqual(times(20, () => 8))
  })
})

describe('over Socket.IO', () => {
  it('60 of the largest WebSocket frames that stop short of their end', async () => {
    const content = Buffer.alloc(LARGEST_FRAME)
    await Promise.all(times(60, async () => write(await raw.webSocket(), frameHead(LARGEST_FRAME + 1), content)))
    await expect.poll(() => raw.open).toBeLessThan(10)
  })

  it('60 of the largest polling requests that stop short of their end', async () => {
    const content = Buffer.alloc(LARGEST_FRAME)
    await Promise.all(
      times(60, async () => raw.request(withLength(postTo(await raw.pollingPath()), LARGEST_FRAME + 1), content)),
    )
  })

  it('a polling request of eight million packets', async () => {
    const request = { ...postTo(await raw.pollingPath()), body: repeated('6\x1e', LARGEST_FRAME) }
    await expect(submit(server.url, request)).rejects.toThrow()
  })

  it.each([
    ['objects', '{},', 'ERR_INVALID_JSON'],
    ['brackets', '[', 'ERR_INVALID_JSON'],
    ['numbers', '0,', 'ERR_INVALID_JSON'],
    ['bytes', '255,', 'ERR_AUTH_MALFORMED'],
  ])('the largest frames of tiny %s, before any handshake', async (_name, item, code) => {
    const frame = Buffer.from(`42["authMessage",[${repeated(item, LARGEST_FRAME - 100)}0]]`)
    const socket = await raw.webSocket()
    let heard = ''
    socket.on('data', (text) => (heard += text))
    for (let count = 0; count < 6; count++) await write(socket, frameHead(frame.length), frame)
    await expect.poll(() => heard.split(code).length - 1).toBe(6)
  })

  it.each(TRANSPORTS)('the largest push to 100 recipients in turn, who do not read, on %s', async (transport) => {
    for (const socket of await openSockets(100, transport)) {
      await stopReading(socket, raw)
      expect(outcomeOf(await alice.send(socket.key, 'inbox', 'x'.repeat(MiB)))).toBe('success')
    }
  })

  it('the largest pushes to 150 sockets of one recipient, which do not read', async () => {
    await Promise.all((await openSockets(150, 'websocket', bob)).map((socket) => stopReading(socket, raw)))
    for (let count = 0; count < 8; count++) await alice.send(bob.key, 'inbox', 'x'.repeat(MiB))

    // Its push waits behind all the others.
    const [listener] = await openSockets(1, 'websocket')
    await alice.send(listener!.key, 'inbox', 'y'.repeat(MiB))
    await listener!.next(`sendMessage-${listener!.key}-inbox`)
    expect(await bob.list('inbox')).toHaveLength(8)
  })

  it('the largest push to five recipients, who all hear it however slowly they read', async () => {
    const listeners = await openSockets(5, 'websocket')
    const recipients = listeners.map(({ key }) => key)
    const message = { recipients, messageId: recipients, messageBox: 'inbox', body: 'x'.repeat(MiB) }
    await alice.post('/sendMessage', { message })
    for (const one of listeners) expect((await one.next(`sendMessage-${one.key}-inbox`)).body).toHaveLength(MiB)
  })

  it('3,000 idle sockets, at under 40 kB each', async () => {
    const open = async (count: number) => {
      for (let opened = 0; opened < count; opened += 100) await openSockets(100, 'websocket')
      return memoryOf(server.child.pid!, 'VmRSS')
    }
    // The first ones also pay for compiling the code and growing the heap.
    const before = await open(1000)
    const each = ((await open(2000)) - before) / 2000
    console.log(`${Math.round(each)} bytes an idle socket`)
    expect(each).toBeLessThan(40_000)
  })
})

it('stalled uploads, large messages and large frames, all together', async () => {
  const [request, filler] = [await alice.prepare('POST', '/sendMessage', {}), Buffer.alloc(LARGEST)]
  const frame = Buffer.from(`42["authMessage",[${repeated('255,', LARGEST_FRAME - 100)}0]]`)
  const body = 'x'.repeat(LARGEST)
  await Promise.all([
    ...times(20, () => raw.request(withLength(request, LARGEST + 1), filler)),
    ...times(20, async () => write(await raw.webSocket(), frameHead(LARGEST + 1), filler)),
    ...times(4, async () => write(await raw.webSocket(), frameHead(frame.length), frame)),
    ...times(6, async () => {
      await patiently(() => alice.send(bob.key, 'inbox', body))
      await patiently(() => bob.post('/listMessages', { messageBox: 'inbox' }))
    }),
  ])
  expect(await bob.list('inbox')).toHaveLength(6)
})
