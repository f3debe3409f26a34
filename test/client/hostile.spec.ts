import { KeyWallet } from 'bsv-messagebox/client'
import type { Response } from 'express'
import { describe, expect, it, vi } from 'vitest'
import { listen } from '../auth/express-server'
import { bodiesIn, hear, newClient, sendAll } from '../support/clients'
import { startPlainServer } from '../support/plain-server'

const messageBox = 'inbox'
const sender = KeyWallet.random().identityKey
const row = (messageId: unknown, body: unknown = 'x') => ({ messageId, sender, body })

function pourEndlessly(response: Response) {
  const chunk = Buffer.alloc(1 << 20, ' ')
  const pour = () => void (response.destroyed || response.write(chunk, pour))
  pour()
}

async function serverThatLists(page: (call: number) => object) {
  const plain = await startPlainServer()
  let calls = 0
  plain.front.get('/info', (_request, response) => response.json({ additions: ['cursor'] }))
  plain.routes.post('/listMessages', (_request, response) => response.json({ status: 'success', ...page(calls++) }))
  return plain
}

describe('a hostile server cannot hang the client with', () => {
  it.each([
    ['one page over and over', (call: number) => ({ messages: [row('same')], cursor: `${call}`, hasMore: true })],
    ['empty pages', (call: number) => ({ messages: [], cursor: `${call}`, hasMore: true })],
    ['a cursor that stands still', (call: number) => ({ messages: [row(`${call}`)], cursor: 'same', hasMore: true })],
    ['no list at all', () => ({ messages: 'none' })],
  ])('%s', async (_name, page) => {
    const client = newClient((await serverThatLists(page)).url)
    await expect(bodiesIn(client)).rejects.toMatchObject({ code: 'ERR_BAD_RESPONSE' })
  })

  it('pages that go on after the caller has aborted', async () => {
    const plain = await serverThatLists((call) => ({ messages: [row(`${call}`)], cursor: `${call}`, hasMore: true }))
    const client = newClient(plain.url)
    const consume = async (signal: AbortSignal) => {
      for await (const message of client.iterateMessages({ messageBox, signal })) expect(message.body).toBe('x')
    }
    await expect(consume(AbortSignal.timeout(50))).rejects.toMatchObject({ code: 'ERR_ABORTED' })
  })

  it('a body that never ends', async () => {
    const plain = await startPlainServer()
    plain.front.all(['/info', '/listMessages'], (_request, response) => pourEndlessly(response))
    await expect(bodiesIn(newClient(plain.url))).rejects.toMatchObject({ code: 'ERR_RESPONSE_TOO_LARGE' })
  })

  it('an answer that never comes', async () => {
    const client = newClient(await listen(() => undefined), {
      retry: { attempts: 2 },
      timing: { requestMs: 100, socketMs: 100 },
    })
    for (const call of [
      bodiesIn(client),
      sendAll(client, sender, ['a', 'b']),
      hear(client),
      client.initializeConnection(),
    ].map((call) => call.catch((error) => error))) {
      expect(await call).toMatchObject({ code: 'ERR_TIMEOUT', retryable: true })
    }
  })

  it('a huge Retry-After', async () => {
    const plain = await startPlainServer()
    // The middleware passes on only the headers that it signs, and those that were set before it.
    plain.front.use((_request, response, next) => response.set('retry-after', '86400') && next())
    plain.routes.post('/sendMessage', (_request, response) =>
      response.status(429).json({ status: 'error', code: 'ERR_RATE_LIMITED' }),
    )
    const expected = { code: 'ERR_RATE_LIMITED', retryable: true, retryAfterMs: 86_400_000 }
    await expect(sendAll(newClient(plain.url), sender, ['x'])).rejects.toMatchObject(expected)
    expect(plain.requests.filter(({ path }) => path === '/sendMessage')).toHaveLength(1)
  })

  it.each(['authenticated', 'joinRoom', 'sendMessage'])('a socket that is silent on %s', async (eventName) => {
    const plain = await startPlainServer()
    plain.ignored.push(eventName)
    const client = newClient(plain.url, { timing: { socketMs: 300 } })
    const heard = await hear(client)
    await client.sendLiveMessage({ recipient: client.key, messageBox, body: 'anyway' })
    await expect.poll(() => heard).toEqual(['anyway'])
    expect(plain.socketConnections).toBeGreaterThan(0)
  })
})

describe('a hostile server', () => {
  it('hides no message behind rows that are broken', async () => {
    const deep = '['.repeat(50_000) + ']'.repeat(50_000)
    const messages = [
      null,
      7,
      {},
      row({}),
      row('deep', `{"message":${deep}}`),
      { ...row('key', '{"encryptedMessage":""}'), sender: 'self' },
      row('good'),
    ]
    const client = newClient((await serverThatLists(() => ({ messages }))).url)
    expect(await client.listMessages({ messageBox })).toMatchObject([
      { messageId: 'deep', undecryptable: true },
      { messageId: 'key', undecryptable: true },
      { messageId: 'good', body: 'x' },
    ])
  })

  it('cannot have a send pass for stored without a signature, or move it elsewhere', async () => {
    const plain = await startPlainServer()
    const elsewhere = vi.fn((_request, response) => response.end())
    const url = await listen(elsewhere)
    const answers = [
      (response: Response) => response.json({ status: 'success' }),
      (response: Response) => response.redirect(307, url),
      (response: Response) => response.status(502).send('Bad Gateway'),
      (response: Response) => response.status(400).json({ status: 'error', code: 'ERR_DUPLICATE_MESSAGE' }),
    ]
    plain.front.post('/sendMessage', (_request, response) => answers.shift()!(response))
    const client = newClient(plain.url)
    for (const status of [200, 307, 400]) {
      await expect(sendAll(client, sender, ['x'])).rejects.toMatchObject({ code: 'ERR_UNSIGNED_RESPONSE', status })
    }
    expect(elsewhere).not.toHaveBeenCalled()
  })

  it('is not paid for a 402', async () => {
    const plain = await startPlainServer()
    const challenge = {
      'x-bsv-payment-version': '1.0',
      'x-bsv-payment-satoshis-required': '5',
      'x-bsv-payment-derivation-prefix': 'AAAA',
    }
    plain.routes.post('/listMessages', (_request, response) => response.status(402).set(challenge).json({}))
    const walletClient = Object.assign(KeyWallet.random(), { createAction: vi.fn() })
    await expect(bodiesIn(newClient(plain.url, { walletClient }))).rejects.toMatchObject({ code: 'ERR_PAYMENT_LIMIT' })
    expect(walletClient.createAction).not.toHaveBeenCalled()
  })

  it('cannot write to the terminal through an error', async () => {
    const plain = await startPlainServer()
    const description = `\u001b[2J${'x'.repeat(10_000)}`
    plain.routes.post('/listMessages', (_request, response) =>
      response.status(400).json({ code: '\u001b', description }),
    )
    const { code, message } = await bodiesIn(newClient(plain.url)).catch((error) => error)
    expect([code, message.includes('\u001b'), message.length < 1000]).toEqual(['ERR_HTTP_STATUS', false, true])
  })
})
