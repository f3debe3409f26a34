import type { HttpPeer } from '../support/wire'
import { messageTo, openPeers, succeeded, withServer } from './harness'
import { compareLatency, figure, timed, times, type Row } from './report'

/** The default quota would stop one sender at a tenth of a box. */
const ROOMY = { MAX_SENDER_PERCENT: '100' }
const RECIPIENTS = 20

async function fill(url: string, messages: number) {
  const peers = await openPeers(url, RECIPIENTS)
  await Promise.all(
    peers.map(async (peer) => {
      for (let sent = 0; sent < messages / RECIPIENTS; sent += 100) {
        const { json } = succeeded(
          await peer.post('/sendMessages', { messages: Array.from({ length: 100 }, () => messageTo(peer.key)) }),
        )
        if (json.results.some(({ status }: any) => status !== 'success')) throw new Error('A message was refused.')
      }
    }),
  )
  return peers
}

/** Goes round the full boxes: adds a message, reads the first 100, and acknowledges the oldest. */
function cycle(peers: HttpPeer[]) {
  let turn = 0
  return () =>
    timed(async () => {
      const peer = peers[turn++ % peers.length]!
      succeeded(await peer.post('/sendMessage', { message: messageTo(peer.key) }))
      const { messages } = succeeded(await peer.post('/listMessages', { messageBox: 'bench', limit: 100 })).json
      succeeded(await peer.acknowledge(messages[0].messageId))
    })
}

export function scale(): Promise<Row[]> {
  const name = (stored: number) => `Send, list a page and acknowledge, ${figure(stored)} stored`
  return withServer(
    (small) =>
      withServer(async (large) => {
        const [few, many] = await compareLatency(200, {
          [name(10_000)]: cycle(await fill(small.url, 10_000)),
          [name(1_000_000)]: cycle(await fill(large.url, 1_000_000)),
        })
        return [few!, { ...many!, note: times(many!, few!) }]
      }, ROOMY),
    ROOMY,
  )
}
