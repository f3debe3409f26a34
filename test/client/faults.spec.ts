import { setTimeout as sleep } from 'node:timers/promises'
import { expect, it } from 'vitest'
import { bodiesIn, eventsOf, hear, newClient, numbered } from '../support/clients'
import { startFaultProxy } from '../support/fault-proxy'
import { serverPerTest } from './servers'

const BURST = 50
const PATIENT = { retry: { attempts: 200 }, timing: { requestMs: 700, socketMs: 700, heartbeatMs: 100 } }

it('brings 2,000 messages through cuts, stalls, lost answers and restarts: none lost, repeated or out of order', async () => {
  const server = await serverPerTest({ RATE_LIMIT_PER_SECOND: '0' })
  const proxy = await startFaultProxy(server.url)
  const [alice, bob] = [newClient(proxy.url, PATIENT), newClient(proxy.url, PATIENT)]
  const states = eventsOf(bob, 'state')
  const handled: unknown[] = []
  const subscription = await bob.subscribe('inbox', ({ body }) => handled.push(body))
  const heard = await hear(bob, 'unacknowledged')

  const faults = [
    () => proxy.dropAnswers.push(/POST \/sendMessage/, /POST \/acknowledgeMessage/),
    () => proxy.cutAll(),
    () => proxy.dropAnswers.push(/POST \/listMessages/),
    () => undefined,
    () => proxy.stall(),
    () => proxy.dropAnswers.push(/POST \/sendMessage/),
    () => undefined,
    () => server.restart(),
    () => undefined,
  ]
  const bodies = numbered(2000)
  for (let burst = 0; burst * BURST < bodies.length; burst++) {
    const send = burst % 2 === 0 ? 'sendMessage' : 'sendLiveMessage'
    const sends = bodies
      .slice(burst * BURST, (burst + 1) * BURST)
      .flatMap((body) =>
        ['inbox', 'unacknowledged'].map((box) => alice[send]({ recipient: bob.key, messageBox: box, body })),
      )
    await sleep(burst % 7)
    await Promise.all([faults[burst % faults.length]!(), ...sends])
  }

  await expect.poll(() => Math.min(handled.length, heard.length)).toBeGreaterThanOrEqual(bodies.length)
  await subscription.close()
  expect(handled).toEqual(bodies)
  expect(heard).toEqual(bodies)
  expect(await bodiesIn(bob)).toEqual([])
  expect(proxy.droppedAnswers).toBeGreaterThan(10)
  expect(states.filter(({ state }) => state === 'reconnecting').length).toBeGreaterThan(3)
})
