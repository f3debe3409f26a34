import { writeFileSync } from 'node:fs'
import { PrivateKey } from '@bsv/sdk'
import { generatePrivateKey, KeyWallet } from 'bsv-messagebox/auth'
import { describe, expect, it, onTestFinished } from 'vitest'
import { pay, ScriptedServices } from '../fees/payments'
import { ownServer, useServer, verdict } from '../server/fixture'
import { bodiesIn, bodiesOf, idsOf, newClient, numbered, sendAll } from '../support/clients'
import { freePort } from '../support/daemon'
import { publishedClient } from '../support/published'
import { HttpPeer } from '../support/wire'
import { Shell } from './command'

const shared = useServer()
const CONTROLS = 'a\x1b[2J\x07\r\nb\x9b\x7f\u202Ec'
const ESCAPED = 'a\\u001b[2J\\u0007\\r\\nb\\u009b\\u007f\\u202ec'

/** Someone with the command, and with the library on the same key. */
function user(url = shared.url) {
  const client = newClient(url)
  return Object.assign(new Shell({ MESSAGEBOX_URL: url, MESSAGEBOX_KEY: client.privateKey }), {
    client,
    key: client.key,
  })
}

const rawSender = (url = shared.url) => HttpPeer.open(url)

describe('send', () => {
  it('encrypts text or standard input, for the published client too', async () => {
    const [alice, bob] = [user(), publishedClient(shared.url)]
    const id = await alice.text(['send', bob.key, 'inbox', 'Grüße 👋'])
    await alice.text(['send', bob.key, 'inbox'], {}, 'two\nlines\n')
    await alice.text(['send', bob.key, 'inbox', '--', '-5 degrees'])
    const messages = await bob.listMessages({ messageBox: 'inbox' })
    expect(bodiesOf(messages)).toEqual(['Grüße 👋', 'two\nlines', '-5 degrees'])
    expect(id).toBe(`${messages[0]!.messageId}\n`)
  })

  it('sends in the clear only with --plain, and once for one --id', async () => {
    const [alice, bob] = [user(), await rawSender()]
    const send = ['send', bob.key, 'inbox', 'hello']
    await alice.text(send)
    expect(await alice.json([...send, '--plain', '--id', 'one'])).toMatchObject({ status: 'success', messageId: 'one' })
    expect(await alice.json([...send, '--plain', '--id', 'one'])).toMatchObject({ duplicate: true })
    expect(await bob.contents('inbox')).toEqual([expect.stringMatching(/^\{"encryptedMessage"/), 'hello'])
  })

  it('says why it cannot', async () => {
    const alice = user()
    const send = ['send', alice.key, 'inbox']
    expect(await alice.failure(['send', 'bob', 'inbox', 'hi'], {}, 2)).toContain('The recipient must be')
    expect(await alice.failure(send, {}, 2)).toContain('needs a body')
    expect(await alice.run(send, {}, Buffer.of(0xff, 0xd8))).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('not UTF-8'),
    })
    expect(await alice.failure([...send, 'hi'], { MESSAGEBOX_URL: 'localhost:1' }, 2)).toContain('MESSAGEBOX_URL must')
    expect(await user().failure(['send', alice.key, 'notifications', 'hi'])).toContain('cannot pay')
    const closed = `http://127.0.0.1:${await freePort()}`
    expect(await alice.failure([...send, 'hi', '--url', closed])).toContain(`No answer from ${closed}`)
  })
})

describe('the key', () => {
  it('may be hex or WIF, in the environment, in .env or in a file', async () => {
    const hex = generatePrivateKey()
    const [wif, shell] = [PrivateKey.fromHex(hex).toWif(), new Shell()]
    writeFileSync(shell.path('me.key'), `# Mine\r\n${wif}\r\n`)
    const said = [
      await shell.text(['whoami'], { MESSAGEBOX_KEY: `0x${hex.toUpperCase()}` }),
      await shell.text(['whoami'], { MESSAGEBOX_KEY: wif }),
      await shell.text(['whoami'], { MESSAGEBOX_KEY_FILE: 'me.key' }),
      await shell.text(['whoami', '--key-file', 'me.key'], { MESSAGEBOX_KEY: generatePrivateKey() }),
    ]
    writeFileSync(shell.path('.env'), `MESSAGEBOX_KEY=${hex}`)
    said.push(await shell.text(['whoami']))
    expect(new Set(said)).toEqual(new Set([`${new KeyWallet(hex).identityKey}\n`]))
  })

  it('is not repeated when it is wrong', async () => {
    const cut = generatePrivateKey().slice(1)
    expect(await new Shell().failure(['whoami'], { MESSAGEBOX_KEY: `${cut}g` })).toBe(
      'MESSAGEBOX_KEY: this is not a private key, as 64 hex digits or WIF.\n',
    )
  })
})

describe('list', () => {
  it('escapes control characters unless the raw body is asked for', async () => {
    const bob = user()
    await sendAll(newClient(shared.url), bob.key, [CONTROLS])
    expect((await bob.text(['list', 'inbox'])).split('\n').slice(1)).toEqual([`  ${ESCAPED}`, ''])
    const json = await bob.text(['list', 'inbox', '--json'])
    expect(json).toContain(ESCAPED)
    expect(bodiesOf(JSON.parse(json))).toEqual([CONTROLS])
    expect(await bob.text(['list', 'inbox', '--raw'])).toBe(`${CONTROLS}\n`)
  })

  it('reads every page in order, and leaves the messages there', async () => {
    const bob = user((await ownServer({ MAX_PAGE_MESSAGES: '3' })).url)
    expect(await bob.json(['list', 'inbox'])).toEqual([])
    const bodies = [...numbered(7), '{"spaced":  1.0}']
    for (const body of bodies) await sendAll(bob.client, bob.key, [body])
    expect(bodiesOf(await bob.json(['list', 'inbox']))).toEqual(bodies)
    expect(await bodiesIn(bob.client)).toHaveLength(8)
  })

  it('keeps what it cannot decrypt out of the raw bodies', async () => {
    const [bob, alice] = [user(), await rawSender()]
    await alice.send(bob.key, 'inbox', '{"encryptedMessage":"AAAA"}', { messageId: 'spoilt' })
    const said = await bob.run(['list', 'inbox', '--raw'])
    expect(said).toEqual({ code: 0, stdout: '', stderr: 'spoilt cannot be decrypted.\n' })
  })
})

describe('listen', () => {
  it('prints what waits and what comes, across a restart, until it is interrupted', async () => {
    const { server, url } = await ownServer()
    const [bob, alice] = [user(url), newClient(url)]
    await sendAll(alice, bob.key, ['waiting'])
    const { printed, stop } = bob.start(['listen', 'inbox', '--json'])
    await expect.poll(() => printed.stdout).toContain('waiting')
    await sendAll(alice, bob.key, [CONTROLS])
    await expect.poll(() => printed.stdout).toContain(ESCAPED)
    await server.restart()
    await sendAll(alice, bob.key, ['{"later": true}'])
    await expect.poll(() => printed.stdout).toContain('later')

    const { code, stdout } = await stop('SIGINT')
    const lines = stdout.trim().split('\n')
    expect([code, lines.map((line) => JSON.parse(line).body)]).toEqual([0, ['waiting', CONTROLS, '{"later": true}']])
    expect(await bodiesIn(bob.client)).toHaveLength(3)
  })

  it('acknowledges with --ack, but not what it cannot read', async () => {
    const [bob, alice] = [user(), await rawSender()]
    await alice.send(bob.key, 'inbox', '{"encryptedMessage":"AAAA"}', { messageId: 'spoilt' })
    const { printed } = bob.start(['listen', 'inbox', '--ack', '--raw'])
    await alice.send(bob.key, 'inbox', 'hello')
    await expect.poll(async () => idsOf(await bob.client.listMessages({ messageBox: 'inbox' }))).toEqual(['spoilt'])
    await expect.poll(() => printed.stdout).toBe('hello\n')
  })

  it('acknowledges nothing once its reader has gone', async () => {
    const bob = user()
    await sendAll(bob.client, bob.key, ['unread'])
    const { child, ended } = bob.start(['listen', 'inbox', '--ack'])
    child.stdout.destroy()
    expect((await ended).code).toBe(0)
    expect(await bodiesIn(bob.client)).toEqual(['unread'])
  })
})

describe('ack', () => {
  it('deletes messages, and fails for those that are not there', async () => {
    const bob = user()
    const [a, b, c] = idsOf(await sendAll(bob.client, bob.key, numbered(3))) as [string, string, string]
    expect(await bob.text(['ack', a, b])).toBe('Acknowledged 2 of 2.\n')
    const { code, stdout } = await bob.run(['ack', a, c, '--json'])
    expect([code, JSON.parse(stdout)]).toEqual([1, { status: 'error', acknowledged: [c], notFound: [a] }])
    expect(await bodiesIn(bob.client)).toEqual([])
  })

  it('drops money only with --force', async () => {
    const services = await new ScriptedServices().start()
    onTestFinished(() => services.close())
    const { url } = await ownServer({ HEADERS_URL: services.url, ARC_URL: services.url })
    const [bob, alice] = [user(url), await rawSender(url)]
    await bob.text(['permissions', 'set', 'paid', '500'])
    expect(verdict(await alice.send(bob.key, 'paid', 'hi', {}, await pay([{ to: bob.key, satoshis: 500 }])))).toBe(
      '200 success',
    )
    await alice.send(bob.key, 'payment_inbox', 'a payment', { messageId: 'coins' })
    const [{ messageId }] = await bob.json(['list', 'paid'])

    expect(await bob.failure(['ack', messageId, 'coins'], {}, 2)).toContain(`lost with coins, ${messageId}.`)
    const listening = bob.start(['listen', 'paid', '--ack'])
    await expect.poll(() => listening.printed.stderr).toContain('stays in the box')
    expect(await bob.text(['ack', '--force', messageId, 'coins'])).toBe('Acknowledged 2 of 2.\n')
  })
})

it('permissions are set, shown and obeyed', async () => {
  const [bob, alice] = [user(), user()]
  expect(await bob.text(['permissions'])).toBe('No rule is set.\n')
  expect(await bob.text(['permissions', 'blok'])).toBe('No rule is set for the box blok.\n')
  await bob.text(['permissions', 'set', 'inbox', '-1'])
  expect(await alice.failure(['send', bob.key, 'inbox', 'hi'])).toContain('ERR_DELIVERY_BLOCKED')
  await bob.text(['permissions', 'allow', 'inbox', alice.key])
  await alice.text(['send', bob.key, 'inbox', 'hi'])
  await bob.text(['permissions', 'set', 'jobs', '25', '--url', shared.url], { MESSAGEBOX_URL: 'overridden' })

  expect(await bob.json(['permissions', 'get', 'inbox', alice.key])).toMatchObject({ recipientFee: 0 })
  expect(await bob.text(['permissions', 'list', 'jobs'])).toBe('BOX   SENDER  RULE\njobs  anyone  25 satoshis\n')
  const rules = numbered(120).map((messageBox) => bob.client.setMessageBoxPermission({ messageBox, recipientFee: -1 }))
  await Promise.all(rules)
  expect(await bob.json(['permissions'])).toHaveLength(123)
})
