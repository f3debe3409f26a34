import { readFileSync, statSync, writeFileSync } from 'node:fs'
import { KeyWallet } from 'bsv-messagebox/auth'
import { describe, expect, it } from 'vitest'
import { freePort } from '../support/daemon'
import { ownServer } from '../server/fixture'
import { Shell } from './command'

const COMMANDS = 'serve keygen check backup restore import stats fees send list listen ack whoami permissions'.split(
  ' ',
)

describe('usage', () => {
  it('lists every command, as docs/cli.md does', async () => {
    const [help, manual] = [await new Shell().text(['--help']), readFileSync('docs/cli.md', 'utf8')]
    expect([...help.matchAll(/^ {2}([a-z]+)/gm)].map(([, name]) => name)).toEqual([...COMMANDS, 'help'])
    expect(COMMANDS.filter((name) => !manual.includes(`| \`${name}`))).toEqual([])
  })

  it.each(COMMANDS)('has help for %s', async (name) => {
    expect(await new Shell().text([name, '--help'])).toContain(`Usage: messagebox ${name}`)
  })

  it('prints its version', async () => {
    expect(await new Shell().text(['--version'])).toBe(`${JSON.parse(readFileSync('package.json', 'utf8')).version}\n`)
  })

  it.each([
    ['', 'Usage: messagebox'],
    ['sned', 'Did you mean send?'],
    ['send', "missing required argument 'recipient'"],
    ['stats --verbose', 'unknown option'],
    ['import', 'Name the source'],
    ['list inbox', 'Set MESSAGEBOX_KEY'],
    ['list inbox --raw --json', 'not both'],
    ['permissions set inbox 1.5', 'whole number of satoshis'],
  ])('exits with 2 for `messagebox %s`', async (line, said) => {
    expect(await new Shell().failure(line.split(' ').filter(Boolean), {}, 2)).toContain(said)
  })

  it('gives errors as JSON too', async () => {
    const shell = new Shell()
    expect(JSON.parse((await shell.run(['sned', '--json'])).stdout)).toMatchObject({ code: 'ERR_USAGE' })
    const { code, stdout } = await shell.run(['--json', 'stats'])
    expect([code, JSON.parse(stdout)]).toMatchObject([
      1,
      { status: 'error', description: expect.stringContaining('no database yet') },
    ])
    expect(shell.files()).toEqual({})
  })
})

it('says what to mend when a port is taken, or a URL has the wrong scheme or path', async () => {
  const shell = new Shell({ MESSAGEBOX_KEY: '01'.repeat(32) })
  const { url } = await shell.serve()
  expect(await new Shell({ PORT: new URL(url).port }).failure(['serve'])).toContain('Another program has that port')
  expect(await shell.failure(['list', 'inbox', '--url', url.replace('http', 'https')])).toContain('takes http://')
  expect(await shell.failure(['list', 'inbox', '--url', `${url}/api`])).toContain('ROUTING_PREFIX')
})

describe('keygen', () => {
  it('prints only the key to standard output', async () => {
    const { stdout, stderr } = await new Shell().run(['keygen'])
    expect(stdout).toMatch(/^[\da-f]{64}\n$/)
    expect(stderr).toContain(new KeyWallet(stdout.trim()).identityKey)
  })

  it('writes a private file, and never replaces one', async () => {
    const shell = new Shell()
    const { identityKey } = await shell.json(['keygen', 'me.key'])
    expect(statSync(shell.path('me.key')).mode & 0o777).toBe(0o600)
    expect(await shell.failure(['keygen', 'me.key'])).toContain('never replaced')
    expect(await shell.text(['whoami', '--key-file', 'me.key'])).toBe(`${identityKey}\n`)
  })
})

describe('check', () => {
  const failures = async (shell: Shell, env = {}) => {
    const { code, stdout } = await shell.run(['check', '--json'], env)
    expect(code).toBe(1)
    const failed = JSON.parse(stdout).checks.filter(({ status }: any) => status === 'failed')
    for (const { advice } of failed) expect(advice).toMatch(/\w/)
    return failed.map(({ name, detail }: any) => `${name}: ${detail}`)
  }

  it('passes in an empty folder, and makes nothing', async () => {
    const shell = new Shell({ PORT: '0' })
    expect(await shell.text(['check'])).toMatch(/^(ok .*\n)+$/)
    expect(shell.files()).toEqual({})
  })

  it('runs beside the server', async () => {
    const { server } = await ownServer({ DB_DRIVER: 'sqlite3' })
    const said = await new Shell({ ...server.env, METRICS_PORT: server.env.PORT }).text(['check'])
    expect(said).toContain(server.identityKey)
    expect(said).toMatch(/readable and up to date.*warning +Port.*warning +Metrics port/s)
  })

  it.each([
    [{ PORT: 'eighty' }, /^Settings: PORT must be/],
    [{ TRUST_PROXY: 'nginx' }, /^Settings: TRUST_PROXY must be/],
    [{ NODE_ENV: 'production', HOST: '127.0.0.1' }, /^Key: SERVER_PRIVATE_KEY is required/],
    [{ FIREBASE_PROJECT_ID: 'my-app' }, /^Push: FIREBASE_PROJECT_ID needs/],
    [{ FIREBASE_SERVICE_ACCOUNT_JSON: '{"client_email":"a@b"}' }, /^Push: .* has no private_key/],
    [{ DB_SOURCE: 'notes.txt' }, /^Database: .*not a SQLite database/],
  ])('fails where serve would: %o', async (env, said) => {
    const shell = new Shell({ PORT: '0', ...env })
    writeFileSync(shell.path('notes.txt'), 'Not a database. '.repeat(100))
    expect(await failures(shell)).toEqual([expect.stringMatching(said)])
    await shell.failure(['serve'])
  })

  it('names each service that does not answer, and none of their secrets', async () => {
    const at = `127.0.0.1:${await freePort()}`
    const said = await failures(new Shell({ PORT: '0', SERVER_PRIVATE_KEY: '01'.repeat(32) }), {
      DB_DRIVER: 'postgres',
      DB_SOURCE: `postgres://user:secret@${at}/db`,
      REDIS_URL: `redis://:secret@${at}`,
      HEADERS_URL: `http://${at}`,
      ARC_URL: `http://${at}`,
      ARC_API_KEY: 'secret',
      WALLET_STORAGE_URL: `http://${at}`,
    })
    const names = said.map((line: string) => line.split(':')[0])
    expect(names).toEqual(['Database', 'Redis', 'Block headers', 'Broadcaster', 'Wallet storage'])
    expect(said.join()).not.toContain('secret')
  })
})
