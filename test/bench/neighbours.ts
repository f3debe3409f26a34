import { setTimeout as sleep } from 'node:timers/promises'
import { HttpPeer } from '../support/wire'
import { messageTo, succeeded, withRole, withServer } from './harness'
import { median, ROUNDS, timed, type Row } from './report'

const SENDS_A_ROUND = 200
const PACE_MS = 10

/** Sends at a steady pace whatever the answers do, so that a stall counts for every send that it holds up. */
async function bystander(measure: string, peer: HttpPeer): Promise<Row> {
  const rounds: number[][] = []
  for (let round = 0; round <= ROUNDS; round++) {
    const sends: Promise<number>[] = []
    for (let sent = 0; sent < SENDS_A_ROUND; sent++, await sleep(PACE_MS)) {
      sends.push(timed(async () => succeeded(await peer.post('/sendMessage', { message: messageTo(peer.key) }))))
    }
    rounds.push(await Promise.all(sends))
  }
  rounds.shift()
  return { measure, unit: 'ms', rounds: rounds.map(median), latencies: rounds.flat() }
}

export function neighbours(): Promise<Row[]> {
  return withServer(
    async ({ url }) => {
      const peer = await HttpPeer.open(url)
      return [
        await bystander('A send on a quiet server', peer),
        await withRole('largeSender', url, () => bystander('A send while another client sends 8 MiB bodies', peer)),
        await withRole('handshakeFlood', url, () => bystander('A send while 16 connections flood handshakes', peer)),
      ]
    },
    { RATE_LIMIT_PER_SECOND: '500' },
  )
}
