import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { afterAll, beforeAll, expect, it } from 'vitest'
import { ServerProcess } from '../support/server-process'
import { HttpPeer, SocketPeer } from '../support/wire'

// A kill leaves the system's cache alone, so only the order of system calls shows what a power cut would leave.

interface Call {
  text: string
  /** Lines of the trace. Another thread's calls may come between the two. */
  began: number
  ended: number
}

/** Slowing each fsync gives an answer that does not wait for it the time to overtake it. */
const STRACE = [
  ...['strace', '-D', '-f', '-qq', '-yy', '-s', '70000', '-o', 'trace', '--seccomp-bpf'],
  ...['-e', 'trace=write,writev,pwrite64,fsync,fdatasync', '-e', 'inject=fsync,fdatasync:delay_enter=50000'],
]

let server: ServerProcess
let alice: HttpPeer, bob: HttpPeer, listener: SocketPeer

beforeAll(async () => {
  server = await ServerProcess.start({}, STRACE)
  ;[alice, bob] = await Promise.all([HttpPeer.open(server.url), HttpPeer.open(server.url)])
  listener = await SocketPeer.open(server.url, bob.wallet)
})
afterAll(async () => {
  await server.close()
  listener.close()
})

function readTrace() {
  const calls: Call[] = []
  const unfinished = new Map<string, Call>()
  for (const [line, entry] of readFileSync(join(server.folder, 'trace'), 'latin1').split('\n').entries()) {
    const [, thread = '', text = ''] = /^(\d+) +(.*)/.exec(entry) ?? []
    const resumed = text.startsWith('<...') ? unfinished.get(thread) : undefined
    if (resumed) Object.assign(resumed, { text: resumed.text + text, ended: line })
    else calls.push({ text, began: line, ended: text.endsWith('<unfinished ...>') ? Infinity : line })
    if (text.endsWith('<unfinished ...>')) unfinished.set(thread, calls.at(-1)!)
  }
  return calls
}

const writesLog = ({ text }: Call) => /^pwrite64\(\d+<[^>]*\.db-wal>/.test(text)
const syncsLog = ({ text }: Call) => /^f(data)?sync\(\d+<[^>]*\.db-wal>.* = 0/.test(text)
/** In a socket's frame, text travels as numbers. */
const tells = (mark: string) => (call: Call) =>
  /^writev?\(\d+<TCP/.test(call.text) && [mark, Buffer.from(mark).join()].some((form) => call.text.includes(form))

/** Each of the `count` writes to the network that hold `told` begins after an fsync of a commit that holds `stored`. */
async function expectSyncedBeforeTold(stored: string, told: string, count: number, since = 0) {
  await expect.poll(() => readTrace().slice(since).filter(tells(told)).length).toBe(count)
  const calls = readTrace().slice(since)
  const written = calls.find((call) => writesLog(call) && call.text.includes(stored))
  expect(written, 'the write to the log').toBeDefined()
  const synced = calls.find((call) => syncsLog(call) && call.began > written!.ended)
  expect(synced, 'the fsync after it').toBeDefined()
  for (const answer of calls.filter(tells(told))) expect(answer.began).toBeGreaterThan(synced!.ended)
}

it('syncs a send over HTTP before the answer and the push', async () => {
  await alice.send(bob.key, 'inbox', 'hello', { messageId: 'over-http' })
  await expectSyncedBeforeTold('over-http', 'over-http', 2)
})

it('syncs a batch before the answer and the push', async () => {
  const messages = [{ recipient: bob.key, messageBox: 'inbox', messageId: 'in-a-batch', body: 'hello' }]
  await alice.post('/sendMessages', { messages })
  await expectSyncedBeforeTold('in-a-batch', 'in-a-batch', 2)
})

it.each(['websocket', 'polling'])('syncs a send over %s before the answer and the push', async (transport) => {
  const [socket, messageId] = [await SocketPeer.open(server.url, alice.wallet, transport), `over-${transport}`]
  await socket.send(bob.key, 'inbox', 'hello', { messageId })
  socket.close()
  await expectSyncedBeforeTold(messageId, messageId, 2)
})

it('syncs before every answer of sends that share commits', async () => {
  const ids = Array.from({ length: 12 }, (_, index) => `together-${index}-of-many`)
  await Promise.all(ids.map((messageId) => alice.send(alice.key, 'inbox', 'hello', { messageId })))
  for (const id of ids) await expectSyncedBeforeTold(id, id, 1)
})

it('syncs an acknowledgement before the answer', async () => {
  await alice.send(bob.key, 'inbox', 'hello', { messageId: 'to-be-deleted' })
  await expectSyncedBeforeTold('to-be-deleted', 'to-be-deleted', 2)
  const since = readTrace().length - 1
  await bob.acknowledge('to-be-deleted')
  await expectSyncedBeforeTold(bob.key, 'acknowledgedIds', 1, since)
})

it('syncs a permission before the answer', async () => {
  await bob.setFee('closed-box', -1)
  await expectSyncedBeforeTold('closed-box', 'is now blocked', 1)
})
