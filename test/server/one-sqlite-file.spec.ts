import { symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { expect, it, onTestFinished } from 'vitest'
import { ServerProcess } from '../support/server-process'
import { HttpPeer } from '../support/wire'

it('refuses a second server on one SQLite file, by any name, but not a restart after a kill', async () => {
  const first = await ServerProcess.start({ DB_DRIVER: 'sqlite3' })
  onTestFinished(() => first.close())
  const link = join(first.folder, 'link.db')
  symlinkSync(first.env.DB_SOURCE!, link)

  for (const DB_SOURCE of [first.env.DB_SOURCE, link]) {
    await expect(ServerProcess.start({ DB_SOURCE })).rejects.toThrow(/already using.*DB_DRIVER=postgres.*cluster\.md/)
  }
  const alice = await HttpPeer.open(first.url)
  await alice.send(alice.key, 'inbox', 'kept')

  await first.kill()
  await first.launch()
  expect(await (await HttpPeer.open(first.url, alice.wallet)).contents('inbox')).toEqual(['kept'])
})
