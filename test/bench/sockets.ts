import { setTimeout as sleep } from 'node:timers/promises'
import { SocketPeer } from '../support/wire'
import { BODY, memoryMiB, withRole, withServer } from './harness'
import { compareLatency, figure, times, type Row } from './report'
import { IDLE_SOCKETS } from './roles'

/** From a socket send, through its commit, to the recipient's verified push. */
async function liveDelivery(url: string) {
  const [alice, bob] = [await SocketPeer.open(url), await SocketPeer.open(url)]
  const deliver = async () => {
    const started = performance.now()
    const arrival = bob.next(`sendMessage-${bob.key}-bench`).then(() => performance.now())
    await alice.send(bob.key, 'bench', BODY)
    return (await arrival) - started
  }
  for (let warmUp = 0; warmUp < 1000; warmUp++) await deliver()
  return deliver
}

export function sockets(): Promise<Row[]> {
  return withServer((quiet) =>
    withServer(async (crowded) => {
      const subjects = {
        'Live delivery, no other sockets': await liveDelivery(quiet.url),
        [`Live delivery among ${figure(IDLE_SOCKETS)} idle sockets`]: await liveDelivery(crowded.url),
      }
      const before = memoryMiB(crowded)
      return withRole('idleSockets', crowded.url, async () => {
        await sleep(5000)
        const each = ((memoryMiB(crowded) - before) * 2 ** 20) / 1000 / IDLE_SOCKETS
        const [alone, among] = await compareLatency(300, subjects)
        return [
          alone!,
          { ...among!, note: times(among!, alone!) },
          { measure: 'Resident memory of an idle socket', unit: 'kB', rounds: [each] },
        ]
      })
    }),
  )
}
