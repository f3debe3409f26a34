import { setTimeout as sleep } from 'node:timers/promises'
import { expect, it, onTestFinished, vi } from 'vitest'
import { Rooms } from '../../apps/server/src/live/rooms'
import { eventsOf, hear, newClient } from '../support/clients'
import { startFaultProxy } from '../support/fault-proxy'
import { serverPerTest } from './servers'

it('gives what was missed before what is pushed while a new link is still joining', async () => {
  const server = await serverPerTest()
  const proxy = await startFaultProxy(server.url)
  const [alice, bob] = [newClient(server.url), newClient(proxy.url, { timing: { pollMs: 60_000, socketMs: 60_000 } })]
  const send = (body: string) => alice.sendMessage({ recipient: bob.key, messageBox: 'inbox', body })
  const caughtUp = eventsOf(bob, 'caughtUp')
  const heard = await hear(bob, 'inbox')
  await expect.poll(() => caughtUp).toHaveLength(1)

  const { greet, join } = Rooms.prototype
  onTestFinished(() => void vi.restoreAllMocks())
  vi.spyOn(Rooms.prototype, 'greet').mockImplementationOnce(async function (this: Rooms, data) {
    await vi.waitUntil(() => caughtUp.length > 1, 30_000)
    await send('missed')
    greet.call(this, data)
  })
  vi.spyOn(Rooms.prototype, 'join').mockImplementationOnce(async function (this: Rooms, roomId) {
    await send('pushed')
    await sleep(100)
    return join.call(this, roomId)
  })
  proxy.cutAll()

  await expect.poll(() => heard).toHaveLength(2)
  expect(heard).toEqual(['missed', 'pushed'])
})
