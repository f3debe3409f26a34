import { execFileSync, spawnSync } from 'node:child_process'
import { copyFileSync, mkdtempSync, rmSync, statfsSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { describe, expect, it, onTestFinished } from 'vitest'
import { expectIntact, KiB, MiB, outcomeOf, patiently, someKey, times } from '../promises/support'
import type { Env } from '../support/server'
import { ServerProcess } from '../support/server-process'
import { HttpPeer, SocketPeer } from '../support/wire'

const BODY = 'x'.repeat(100 * KiB)
const UNSHARE = ['unshare', '--map-root-user', '--mount']
const canMount = spawnSync(UNSHARE[0]!, [...UNSHARE.slice(1), 'mount', '-t', 'tmpfs', 'tmpfs', tmpdir()]).status === 0

async function start(env: Env, wrapper: string[]) {
  const server = await ServerProcess.start({ RATE_LIMIT_PER_SECOND: '0', ...env }, wrapper)
  onTestFinished(() => server.close())
  const [alice, bob] = await Promise.all([HttpPeer.open(server.url), HttpPeer.open(server.url)])
  const send = (body = BODY) => alice.send(bob.key, 'inbox', body)
  const held = async () => (await bob.list('inbox')).map(({ messageId }) => messageId)

  /** Sends until the first refusal. */
  const fill = async (body = BODY) => {
    const ids: string[] = []
    while (ids.length < 5000) {
      const answer = await send(body)
      if (answer.status !== 200) return { ids, refusal: answer }
      ids.push(answer.json.results[0].messageId)
    }
    throw new Error('The disk never filled.')
  }
  return { server, alice, bob, send, held, fill }
}

/** The mount exists only for the server and ends with it. We reach it through the server's own root. */
async function startOnSmallDisk(megabytes: number) {
  const mount = mkdtempSync(join(tmpdir(), 'messagebox-disk-'))
  onTestFinished(() => rmSync(mount, { recursive: true }))
  const script = `mount -t tmpfs -o size=${megabytes}m tmpfs "$0" && exec "$@"`
  const started = await start({ DB_SOURCE: join(mount, 'messagebox.db') }, [...UNSHARE, 'sh', '-c', script, mount])
  const disk = `/proc/${started.server.child.pid}/root${mount}`
  const checkCopy = () => {
    for (const file of ['messagebox.db', 'messagebox.db-wal']) {
      copyFileSync(join(disk, file), join(started.server.folder, file))
    }
    expectIntact(join(started.server.folder, 'messagebox.db'))
  }
  return { ...started, disk, checkCopy, freeBytes: () => statfsSync(disk).bavail * statfsSync(disk).bsize }
}

const limitFileSize = ({ child }: ServerProcess, bytes: number | 'unlimited') =>
  execFileSync('prlimit', [`--pid=${child.pid}`, `--fsize=${bytes}:`])

// Where the machine allows no mount, the file-size limit below stands in.
describe.runIf(canMount)('a small file system', () => {
  it.each([8, 32])('of %i MiB refuses sends while there is room to acknowledge, and recovers', async (megabytes) => {
    const { server, alice, bob, send, held, fill, freeBytes, checkCopy } = await startOnSmallDisk(megabytes)
    const large = await fill()
    const small = await fill('x'.repeat(2 * KiB))
    const ids = [...large.ids, ...small.ids]
    expect(large.ids.length * BODY.length).toBeGreaterThan((megabytes * MiB) / 2)
    expect(small.refusal).toMatchObject({ status: 503, headers: { 'retry-after': '30' } })
    expect(outcomeOf(small.refusal)).toBe('ERR_STORAGE_FULL')
    expect(await alice.isSigned(small.refusal)).toBe(true)
    expect(server.output).not.toContain('SQLITE_FULL')

    const socket = await SocketPeer.open(server.url, alice.wallet)
    expect(await socket.send(bob.key, 'inbox', BODY)).toMatchObject({ code: 'ERR_STORAGE_FULL' })
    socket.close()
    const rules: string[] = []
    while (rules.length < 500 && !rules.includes('ERR_STORAGE_FULL')) {
      rules.push(outcomeOf(await bob.setFee('inbox', 1, someKey())))
    }
    expect(rules.at(-1)).toBe('ERR_STORAGE_FULL')
    expect(await held()).toEqual(ids)

    // One by one is the costliest way for the log, and a refused send in the same commit must not fail them.
    const [first, ...rest] = ids
    const together = await Promise.all([send(BODY.repeat(20)), bob.acknowledge(first!)])
    expect(together.map(outcomeOf)).toEqual(['ERR_STORAGE_FULL', 'success'])
    for (const id of rest) expect(outcomeOf(await bob.acknowledge(id))).toBe('success')

    // The file has not shrunk: the room is in its freed pages.
    expect(freeBytes()).toBeLessThan((megabytes * MiB) / 3)
    const again = await fill()
    expect(again.ids.length).toBeGreaterThan(large.ids.length * 0.9)
    expect(await held()).toEqual(again.ids)
    checkCopy()
  })

  it('refuses a message whose copies together do not fit, and stores none', async () => {
    const { alice, bob, send, held } = await startOnSmallDisk(8)
    const recipients = [bob.key, ...times(99, someKey)]
    const message = { recipients, messageId: recipients, messageBox: 'inbox', body: BODY }
    expect(outcomeOf(await alice.post('/sendMessage', { message }))).toBe('ERR_STORAGE_FULL')
    expect(await held()).toEqual([])
    expect(outcomeOf(await send())).toBe('success')
  })

  it('that another program fills refuses sends, still lists, and recovers when that file goes', async () => {
    const { send, held, fill, disk, checkCopy } = await startOnSmallDisk(16)
    const before = (await send()).json.results[0].messageId
    expect(() => writeFileSync(join(disk, 'other'), Buffer.alloc(16 * MiB))).toThrow('ENOSPC')
    const { ids, refusal } = await fill()
    expect(outcomeOf(refusal)).toBe('ERR_STORAGE_FULL')
    expect(await held()).toEqual([before, ...ids])

    rmSync(join(disk, 'other'))
    const after = (await patiently(send)).json.results[0].messageId
    expect(await held()).toEqual([before, ...ids, after])
    checkCopy()
  })
})

it('refuses sends while writes fail, keeps what it accepted, and recovers without a restart', async () => {
  const { server, bob, send, held, fill } = await start({}, [])
  limitFileSize(server, 2 * MiB)
  const { ids, refusal } = await fill()
  expect(ids.length).toBeGreaterThan(0)
  expect([refusal.status, outcomeOf(refusal)]).toEqual([503, 'ERR_STORAGE_UNAVAILABLE'])
  expect(await held()).toEqual(ids)

  limitFileSize(server, 'unlimited')
  const after = (await send()).json.results[0].messageId
  expect(outcomeOf(await bob.acknowledge(...ids))).toBe('success')
  expect(await held()).toEqual([after])
  await server.kill()
  expectIntact(server.env.DB_SOURCE!)
})

it('never says that a message is stored when its fsync failed', async () => {
  const { server, bob, send } = await start({}, [])
  await send('before')
  await server.kill()
  // The same database, now with every fsync of its log failing.
  const failing = ['-P', `${server.env.DB_SOURCE}-wal`, '-e', 'trace=fsync,fdatasync', '-e', 'inject=all:error=EIO']
  const broken = await start(server.env, ['strace', '-D', '-f', '-qq', '-o', 'trace', ...failing])
  expect(outcomeOf(await broken.send())).toBe('ERR_STORAGE_UNAVAILABLE')
  expect(await broken.held()).toEqual([])
  expect(await (await HttpPeer.open(broken.server.url, bob.wallet)).contents('inbox')).toEqual(['before'])
})

it.each(['json', 'pretty'])('goes on when its %s log cannot be written, and logs again later', async (LOG_FORMAT) => {
  // The log goes to a file, and from there to us.
  const script = ': > log; tail --pid=$$ -s 0.05 -f log & exec "$@" >> log'
  const { server, alice } = await start({ LOG_FORMAT }, ['sh', '-c', script, 'sh'])
  limitFileSize(server, 1)
  for (let count = 0; count < 3; count++) expect(outcomeOf(await alice.get('/nowhere'))).toBe('ERR_NOT_FOUND')
  limitFileSize(server, 'unlimited')
  await alice.post('/listMessages', {})
  await expect.poll(() => server.output).toContain('ERR_MESSAGEBOX_REQUIRED')
  expect(server.output).not.toContain('ERR_NOT_FOUND')
})

it.each(['destroy', 'pause'] as const)('goes on when the reader of its log does a %s', async (stop) => {
  const { server, alice, send } = await start({}, [])
  server.child.stdout![stop]()
  // Each refusal is a line, and together they are more than a pipe holds.
  for (let count = 0; count < 50; count++) await alice.post('/sendMessages', { messages: times(100, () => ({})) })
  expect(outcomeOf(await send())).toBe('success')
})
