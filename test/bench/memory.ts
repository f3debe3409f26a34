import { memoryMiB, messageTo, openPeers, succeeded, withServer } from './harness'
import { figure, type Row } from './report'
import { abandonHandshake } from './roles'

const [REQUESTS, HANDSHAKES, STEPS, CONNECTIONS] = [1_000_000, 100_000, 10, 50]
/** Eight sends, a list and an acknowledgement. */
const CYCLE = 10

export function memory(): Promise<Row[]> {
  return withServer(async (server) => {
    const peers = await openPeers(server.url, CONNECTIONS)
    const cycles = REQUESTS / STEPS / CONNECTIONS / CYCLE
    const readings: number[] = []
    for (let step = 0; step < STEPS; step++) {
      await Promise.all(
        peers.map(async (peer) => {
          for (let cycle = 0; cycle < cycles; cycle++) {
            for (let sent = 2; sent < CYCLE; sent++)
              succeeded(await peer.post('/sendMessage', { message: messageTo(peer.key) }))
            const { messages } = succeeded(await peer.post('/listMessages', { messageBox: 'bench' })).json
            succeeded(await peer.acknowledge(...messages.map(({ messageId }: any) => messageId)))
            for (let shaken = 0; shaken < (HANDSHAKES * CYCLE) / REQUESTS; shaken++)
              succeeded(await abandonHandshake(server.url))
          }
        }),
      )
      readings.push(memoryMiB(server))
    }
    return [
      {
        measure: `Resident memory after ${figure(REQUESTS)} requests and ${figure(HANDSHAKES)} abandoned handshakes`,
        unit: 'MiB',
        rounds: readings.slice(-1),
        note: `after each tenth: ${readings.map(figure).join(', ')}; peak ${figure(memoryMiB(server, 'VmHWM'))}`,
      },
    ]
  })
}
