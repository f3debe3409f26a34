import { setTimeout as sleep } from 'node:timers/promises'
import { KeyWallet } from 'bsv-messagebox/auth'
import fc from 'fast-check'
import { expect } from 'vitest'
import { fuzzing } from '../support/fuzz'
import { ServerProcess } from '../support/server-process'
import { HttpPeer, SocketPeer } from '../support/wire'
import { expectIntact, outcomeOf, times } from './support'

const BOX = 'inbox'
const SOCKET_WINDOW = 8

/** Mostly short, and sometimes many pages long. */
const bodyOf = (id: string) => `${id};`.repeat(id.endsWith('7') ? 1000 : 3)

/** What the server has told its clients, and so must hold to. */
class Ledger {
  readonly accepted = { http: 0, batch: 0, websocket: 0, polling: 0, push: 0 }
  readonly acknowledged = new Set<string>()
  /** Accepted or pushed, and not yet named in an acknowledgement. */
  readonly owed = new Set<string>()
  readonly refusals: string[] = []
  /** Named in an acknowledgement, whether or not its answer came. */
  private readonly released = new Set<string>()
  private sent = 0

  nextId() {
    return `m${this.sent++}`
  }

  accept(way: keyof Ledger['accepted'], id: string) {
    this.accepted[way]++
    if (!this.released.has(id)) this.owed.add(id)
  }

  release(ids: string[]) {
    for (const id of ids) if (this.owed.delete(id)) this.released.add(id)
  }

  expectKept(listed: { messageId: string; content: string }[]) {
    const held = new Set(listed.map(({ messageId }) => messageId))
    expect(this.refusals).toEqual([])
    expect(
      [...this.owed].filter((id) => !held.has(id)),
      'lost',
    ).toEqual([])
    expect(
      [...held].filter((id) => this.acknowledged.has(id)),
      'back after acknowledgement',
    ).toEqual([])
    expect(
      listed.filter(({ messageId, content }) => content !== bodyOf(messageId)),
      'damaged or doubled',
    ).toEqual([])
  }
}

/** Senders on every transport, a listener and an acknowledger, which all run until the server dies. */
async function startLoad(url: string, recipient: KeyWallet, ledger: Ledger) {
  const to = recipient.identityKey
  const [sender, reader, listener, ...sockets] = await Promise.all([
    HttpPeer.open(url),
    HttpPeer.open(url, recipient),
    SocketPeer.open(url, recipient),
    SocketPeer.open(url, undefined, 'websocket'),
    SocketPeer.open(url, undefined, 'polling'),
  ])
  const next = (messageId = ledger.nextId()) => ({ recipient: to, messageBox: BOX, messageId, body: bodyOf(messageId) })
  const record = (way: keyof Ledger['accepted'], { code, messageId }: any) =>
    code ? ledger.refusals.push(code) : ledger.accept(way, messageId)
  const untilKilled = async (step: () => Promise<unknown>) => {
    for (;;) await step()
  }

  listener.onEvent = (_name, push) => record('push', push)
  for (const [index, socket] of sockets.entries()) {
    const send = () => socket.emit('sendMessage', { roomId: `${to}-${BOX}`, message: next() })
    socket.onEvent = (_name, answer) => {
      record(index === 0 ? 'websocket' : 'polling', answer)
      void send()
    }
    times(SOCKET_WINDOW, send)
  }
  const loops = Promise.allSettled([
    ...times(4, () =>
      untilKilled(async () => {
        const { json } = await sender.post('/sendMessage', { message: next() })
        record('http', json.results?.[0] ?? json)
      }),
    ),
    untilKilled(async () => {
      const { json } = await sender.post('/sendMessages', { messages: times(5, () => next()) })
      for (const result of json.results ?? [json]) record('batch', result)
    }),
    untilKilled(async () => {
      // The newest are left, since they are the ones that a kill could lose.
      const ids = [...ledger.owed].slice(0, -200).slice(0, 20)
      if (ids.length === 0) return reader.get('/health')
      ledger.release(ids)
      const answer = await reader.acknowledge(...ids)
      if (answer.json.acknowledgedIds?.length !== ids.length) ledger.refusals.push(`${ids}: ${outcomeOf(answer)}`)
      for (const id of ids) ledger.acknowledged.add(id)
    }),
  ])
  return () => loops.then(() => [listener, ...sockets].forEach((peer) => peer.close()))
}

/** Kills a loaded server again and again, and after each restart holds it to all that it has ever said. */
export async function survivesKills(kills: number) {
  const server = await ServerProcess.start({ RATE_LIMIT_PER_SECOND: '0', MAX_SENDER_PERCENT: '100' })
  const [recipient, ledger] = [KeyWallet.random(), new Ledger()]
  const moments = fc.noBias(fc.record({ sends: fc.integer({ min: 20, max: 60 }), ms: fc.nat(40) }))
  try {
    for (const { sends, ms } of fc.sample(moments, { seed: fuzzing().seed, numRuns: kills })) {
      const ended = await startLoad(server.url, recipient, ledger)
      // A count, so that the kill lands under load however slow the machine is.
      const target = ledger.accepted.http + sends
      await expect.poll(() => ledger.accepted.http, { interval: 2 }).toBeGreaterThan(target)
      await sleep(ms)
      await server.kill('SIGKILL')
      await ended()
      await server.launch()
      ledger.expectKept(await (await HttpPeer.open(server.url, recipient)).list(BOX))
    }
    await server.kill('SIGKILL')
    expectIntact(server.env.DB_SOURCE!)
  } finally {
    await server.close()
  }
  for (const count of [...Object.values(ledger.accepted), ledger.acknowledged.size]) expect(count).toBeGreaterThan(0)
  return { ...ledger.accepted, acknowledged: ledger.acknowledged.size }
}
