import { generateKeyPairSync } from 'node:crypto'
import { writeFileSync } from 'node:fs'
import { PrivateKey } from '@bsv/sdk'
import { KeyWallet } from 'bsv-messagebox/auth'
import { describe, expect, it } from 'vitest'
import { readEnvironment } from '../../apps/server/src/config/environment'
import { readKeyFile } from '../../apps/server/src/config/key-file'
import { parseSettings } from '../../apps/server/src/config/settings'
import { readFirebaseAccount } from '../../apps/server/src/push/firebase-account'
import { Shell } from '../cli/command'

const KEY = 'ab'.repeat(32)
const WIF = PrivateKey.fromHex(KEY).toWif()
const PEM = generateKeyPairSync('rsa', { modulusLength: 2048 }).privateKey.export({ type: 'pkcs8', format: 'pem' })
const ACCOUNT = { project_id: 'my-app', client_email: 'push@my-app.example', private_key: PEM }
const READ_ACCOUNT = { projectId: 'my-app', clientEmail: 'push@my-app.example', privateKey: PEM }
const PRETTY = JSON.stringify(ACCOUNT, null, 2)
const CLEAN = `SERVER_PRIVATE_KEY=${KEY}\nENABLE_PAGE=false\nENABLE_WEBSOCKETS=true\nMESSAGEBOX_FEES=café=10\nPORT=0\n`

const utf16 = (text: string) => Buffer.from(text, 'utf16le')
const utf32 = (text: string) => Buffer.from(Uint32Array.from(text, (char) => char.codePointAt(0)!).buffer)

const SAVED_AS: Record<string, (text: string) => string | Buffer> = {
  'a byte-order mark': (text) => `\uFEFF${text}`,
  CRLF: (text) => text.replaceAll('\n', '\r\n'),
  CR: (text) => text.replaceAll('\n', '\r'),
  'UTF-16 from PowerShell': (text) => utf16(`\uFEFF${text.replaceAll('\n', '\r\n')}`),
  'UTF-16 without a mark': utf16,
  'big-endian UTF-16': (text) => utf16(`\uFEFF${text}`).swap16(),
  'UTF-32': (text) => utf32(`\uFEFF${text}`),
  'trailing spaces': (text) => text.replaceAll('\n', ' \t\u00A0\n'),
  'blank lines around it': (text) => `\n\n${text}\n\n`,
  'no last line break': (text) => text.trimEnd(),
}

function saved(content: string | Buffer) {
  const path = new Shell().path('.env')
  writeFileSync(path, content)
  return path
}

function settingsOf(content: string | Buffer, variables = {}) {
  const { values, places } = readEnvironment(saved(content), variables)
  return parseSettings(values, places)
}

const accountOf = (content: string | Buffer) =>
  readFirebaseAccount(parseSettings({ FIREBASE_SERVICE_ACCOUNT_PATH: saved(content) }))

it.each(Object.entries(SAVED_AS))('reads each kind of file with %s', (_, save) => {
  expect(settingsOf(save(CLEAN))).toEqual(settingsOf(CLEAN))
  expect(readKeyFile(saved(save(`${KEY}\n`)))).toBe(KEY)
  expect(accountOf(save(PRETTY))).toEqual(READ_ACCOUNT)
  expect(readFirebaseAccount(settingsOf(save(`FIREBASE_SERVICE_ACCOUNT_JSON='${PRETTY}'\n`)))).toEqual(READ_ACCOUNT)
})

describe('.env', () => {
  it.each(['$1="$2"', "$1='$2'", '$1=“$2”', 'export $1=$2', 'set $1=$2', '  $1 = $2', '$1=$2 # why', '$1="$2" # why'])(
    'may have its lines as %s',
    (form) => expect(settingsOf(CLEAN.replace(/^(\w+)=(.*)$/gm, form))).toEqual(settingsOf(CLEAN)),
  )

  it.each([
    ['true', 'TRUE'],
    ['false', 'Off'],
    [KEY, `0x${KEY}`],
    [KEY, KEY.toUpperCase()],
    [KEY, WIF],
  ])('may spell %s as %s', (clean, other) => {
    expect(settingsOf(CLEAN.replace(clean, other))).toMatchObject({
      ...{ SERVER_PRIVATE_KEY: KEY, ENABLE_PAGE: false, ENABLE_WEBSOCKETS: true },
      MESSAGEBOX_FEES: new Map([['café', 10]]),
    })
  })

  it.each(
    Object.entries({
      'on one line': JSON.stringify(ACCOUNT),
      'over many lines': PRETTY,
      'in double quotes': `"${PRETTY}"`,
      'with escaped quotes': JSON.stringify(PRETTY),
      'with real line breaks in its key': `'${PRETTY.replaceAll('\\n', '\n')}'`,
    }),
  )('may hold a service account %s', (_, json) => {
    const settings = settingsOf(`FIREBASE_SERVICE_ACCOUNT_JSON=${json}\nPORT=1234\n`)
    expect([readFirebaseAccount(settings), settings.PORT]).toEqual([READ_ACCOUNT, 1234])
  })

  it('keeps a # and backslashes in a value, and yields to the environment unless that is empty', () => {
    const text = 'ARC_API_KEY=a#b\nDB_SOURCE="C:\\new\\table.db"\nPORT=1\nMETRICS_PORT=2'
    expect(settingsOf(text, { PORT: '"3"', METRICS_PORT: '' })).toMatchObject({
      ...{ ARC_API_KEY: 'a#b', DB_SOURCE: 'C:\\new\\table.db' },
      ...{ PORT: 3, METRICS_PORT: 2 },
    })
  })

  it.each([
    ['PORT 8080', 'this is not NAME=value'],
    ['PORT=80 80', 'PORT must be a whole number from 0 to 65535'],
    ['ENABLE_PAGE=maybe', 'ENABLE_PAGE must be true or false'],
    [`SERVER_PRIVATE_KEY=${KEY}ab`, 'SERVER_PRIVATE_KEY must be'],
    ['ARC_API_KEY="abab\nHOST="localhost"', 'the value of ARC_API_KEY opens a quote'],
    ['ARC_API_KEY="ab"abab', 'the value of ARC_API_KEY goes on after'],
    ['FIREBASE_SERVICE_ACCOUNT_JSON={\n"a": "abab"', 'the value of FIREBASE_SERVICE_ACCOUNT_JSON opens'],
    ['MESSAGEBOX_FEES=café=10', 'the value of MESSAGEBOX_FEES is not UTF-8'],
  ])('names the line of %j, and no value', (line, fault) => {
    const read = () => settingsOf(Buffer.from(`# Réglages\r\n\r\n${line}\r\n`, 'latin1'))
    expect(read).toThrow(`.env, line 3: ${fault}`)
    expect(read).not.toThrow('abab')
  })

  it.each([
    ['SERVER_PRIVATEKEY', 'SERVER_PRIVATE_KEY'],
    ['ENABLE_WEBSOCKET', 'ENABLE_WEBSOCKETS'],
    ['PROT', 'PORT'],
    ['port', 'PORT'],
    ['DATABASE_URL', 'DB_SOURCE'],
  ])('warns that %s is not %s', (given, meant) => {
    expect(readEnvironment(saved(`\n${given}=1`), {}).warnings).toEqual([
      expect.stringContaining(`line 2: ${given} is not a setting, and is ignored. Did you mean ${meant}?`),
    ])
  })

  it("warns of a near-miss in the environment, but not of other programs' names", () => {
    const others = { HOME: '/', PATH: '/', HOSTNAME: 'a', NODE_OPTIONS: 'b', REDIS_PORT: '1', DATABASE_URL: 'c' }
    expect(readEnvironment(saved(''), { ...others, LOG_LEVLE: 'warn' }).warnings).toEqual([
      'LOG_LEVLE is not a setting, and is ignored. Did you mean LOG_LEVEL?',
    ])
  })

  it('reaches the server that is started beside it, with its warnings and faults', async () => {
    const shell = new Shell()
    writeFileSync(shell.path('.env'), utf16(`\uFEFFexport SERVER_PRIVATE_KEY="0x${KEY}" \r\nLOG_LEVLE=warn\r\n`))
    const server = await shell.serve()
    expect(server.identityKey).toBe(new KeyWallet(KEY).identityKey)
    expect((await server.stop()).stderr).toContain('Warning: .env, line 2: LOG_LEVLE is not a setting')
    writeFileSync(shell.path('.env'), '\nPORT=http\n')
    expect(await shell.failure(['serve'])).toContain('.env, line 2: PORT must be')
  })
})

describe('a key file', () => {
  it.each([WIF, `0x${KEY}`, `"${KEY}"`, `# Mine\n${KEY} # and only mine`, `export MESSAGEBOX_KEY='${WIF}'`])(
    'may hold %j',
    (text) => expect(readKeyFile(saved(text))).toBe(KEY),
  )

  it.each([
    ['# Nothing\n', 'holds no key'],
    [`\n${KEY.slice(0, 40)}x`, 'line 2: this is not a private key'],
    [`${KEY}\n${'cd'.repeat(32)}`, 'line 2: this is a second key'],
  ])('is refused for %j', (text, fault) => {
    expect(() => readKeyFile(saved(text))).toThrow(fault)
    expect(() => readKeyFile(saved(text))).not.toThrow('abab')
  })
})

describe('a service account file', () => {
  it('may have comments and a comma too many', () => {
    expect(accountOf(`// From the console\n${PRETTY.replace(/\n}$/, ', /* the end */\n}')}`)).toEqual(READ_ACCOUNT)
  })

  it('is refused by its line, and never quoted', () => {
    const read = () => accountOf(PRETTY.replace('example",', 'example"'))
    expect(read).toThrow('line 4: this is not valid JSON')
    expect(read).not.toThrow('PRIVATE')
  })
})
