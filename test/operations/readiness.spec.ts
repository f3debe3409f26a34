import { expect, it, onTestFinished, vi } from 'vitest'
import { Database } from '../../apps/server/src/storage/database'
import { startServer } from '../support/server'
import { HttpPeer } from '../support/wire'

const readiness = async (url: string) => (await fetch(`${url}/ready`)).status

it('fails while the database hangs, asks it only once meanwhile, and recovers', async () => {
  const server = await startServer()
  onTestFinished(server.close)
  let answer!: (rows: unknown) => void
  const read = vi.spyOn(server.app.get(Database), 'read').mockReturnValueOnce(new Promise((done) => (answer = done)))

  expect(await Promise.all([readiness(server.url), readiness(server.url)])).toEqual([503, 503])
  expect(read).toHaveBeenCalledOnce()
  expect((await fetch(`${server.url}/health`)).status).toBe(200)
  answer([])
  expect(await readiness(server.url)).toBe(200)
})

it('fails during the delay before a shutdown, while sends still work', async () => {
  const server = await startServer({ SHUTDOWN_DELAY_SECONDS: '3' })
  const alice = await HttpPeer.open(server.url)
  const closed = server.close()
  const [ready, sent] = await Promise.all([readiness(server.url), alice.send(alice.key, 'inbox', 'late')])
  expect([ready, sent.status]).toEqual([503, 200])
  await closed
})
