import { newMessageId } from '../../libs/client/src/messages/message-id'
import type { ServerProcess } from '../support/server-process'
import { submit, type HttpPeer } from '../support/wire'
import { cpuMicroseconds, messageTo, openPeers, succeeded, withRole, withServer } from './harness'
import { figure, ROUNDS, timed, times, type Row } from './report'

const ROUND_SECONDS = 2
const BATCH = 100

/** Connections that each keep one request under way. Requests are signed before the clock starts. */
class Load {
  readonly row: Row
  sentByEach = 0
  private rate = 0

  constructor(
    measure: string,
    readonly peers: HttpPeer[],
    private readonly perRequest: number,
    private readonly newId?: () => string,
  ) {
    this.row = { measure, unit: '/s', rounds: [], latencies: [] }
  }

  async round(counts: boolean) {
    const { peers, perRequest } = this
    const each = Math.max(2, Math.round((this.rate * ROUND_SECONDS) / peers.length / perRequest))
    const queues = await Promise.all(
      peers.map((peer) => Promise.all(Array.from({ length: each }, () => this.prepare(peer)))),
    )
    const latencies: number[] = []
    const elapsed = await timed(() =>
      Promise.all(
        queues.map(async (queue) => {
          for (const request of queue)
            latencies.push(await timed(async () => succeeded(await submit(peers[0]!.url, request))))
        }),
      ),
    )
    this.sentByEach += each * perRequest
    this.rate = (each * perRequest * peers.length * 1000) / elapsed
    if (!counts) return
    this.row.rounds.push(this.rate)
    this.row.latencies = this.row.latencies!.concat(latencies)
  }

  async checkStored() {
    for (const peer of this.peers) {
      if ((await peer.list('bench')).length !== this.sentByEach) throw new Error('Accepted messages are missing.')
    }
  }

  private prepare(peer: HttpPeer) {
    if (this.perRequest === 1) return peer.prepare('POST', '/sendMessage', { message: messageTo(peer.key) })
    return peer.prepare('POST', '/sendMessages', {
      messages: Array.from({ length: this.perRequest }, () => messageTo(peer.key, this.newId?.())),
    })
  }
}

/** Gives `work` as many fresh servers, each with a quota that lets one sender fill a box. */
function withServers<T>(count: number, work: (servers: ServerProcess[]) => Promise<T>): Promise<T> {
  if (count === 0) return work([])
  return withServer((server) => withServers(count - 1, (others) => work([server, ...others])), {
    MAX_SENDER_PERCENT: '100',
  })
}

export function throughput(): Promise<Row[]> {
  return withRole('baseline', '', (baselineUrl) =>
    withServers(3, async (servers) => {
      const peersOf = (server: number, count: number) => openPeers(servers[server]!.url, count)
      const baseline = new Load(
        'Baseline: Express and the published middleware, nothing stored',
        await openPeers(baselineUrl, 64),
        1,
      )
      const ours = [
        new Load('Single signed sends, stored', await peersOf(0, 64), 1),
        new Load(`Sends in batches of ${BATCH}, stored`, await peersOf(1, 16), BATCH, newMessageId),
        new Load('The same, with wholly random ids', await peersOf(2, 16), BATCH),
      ]
      for (let round = -2; round < ROUNDS; round++) for (const load of [baseline, ...ours]) await load.round(round >= 0)

      for (const [index, load] of ours.entries()) {
        const [cpuBefore, sentBefore] = [cpuMicroseconds(servers[index]!), load.sentByEach]
        await load.round(false)
        const cpu = (cpuMicroseconds(servers[index]!) - cpuBefore) / (load.sentByEach - sentBefore) / load.peers.length
        load.row.note = `${times(load.row, baseline.row)} the baseline; ${figure(cpu)} µs of CPU a message`
        await load.checkStored()
      }
      return [baseline, ...ours].map(({ row }) => row)
    }),
  )
}
