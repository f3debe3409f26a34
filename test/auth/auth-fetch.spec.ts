import { PrivateKey, ProtoWallet, SessionManager } from '@bsv/sdk'
import { AuthFetch, KeyWallet, portableBackend } from 'bsv-messagebox/auth'
import { describe, expect, it, vi } from 'vitest'
import { expressServer, listen } from './express-server'

const wallet = KeyWallet.random()
const failure = (promise: Promise<unknown>) =>
  promise.then(
    () => expect.unreachable(),
    (error) => error,
  )

/** A `fetch` that lets a test alter the answers to signed requests. */
const altering = (alter: (answer: any) => void) => async (url: string, init: RequestInit) => {
  const response = await fetch(url, init)
  if (url.endsWith('/auth')) return response
  const answer = { status: response.status, headers: new Headers(response.headers), body: await response.text() }
  alter(answer)
  return new Response(answer.body, answer)
}

describe('AuthFetch against the published middleware', () => {
  it.each([
    ['a native KeyWallet', wallet],
    ['a portable KeyWallet', KeyWallet.random(portableBackend)],
    ["the SDK's wallet", new ProtoWallet(PrivateKey.fromRandom())],
  ])('exchanges a signed request and a real Response with %s', async (_name, signer: any) => {
    const server = await expressServer()
    const headers = {
      'X-BSV-Note': ' hello ',
      Authorization: 'Bearer 1',
      'Content-Type': 'application/json; charset=utf-8',
    }
    const response = await new AuthFetch(signer).fetch(`${server.url}/echo?q=é 1`, {
      method: 'post',
      headers,
      body: { a: '☃' },
    })

    expect(response).toBeInstanceOf(Response)
    expect(response.headers.get('x-bsv-echo')).toBe('hello')
    expect(response.headers.get('x-bsv-auth-identity-key')).toBe(server.identityKey)
    const { publicKey } = await signer.getPublicKey({ identityKey: true })
    expect(await response.json()).toEqual({ sender: publicKey, method: 'POST', query: { q: 'é 1' }, body: { a: '☃' } })
  })

  it.each([
    ['text', { body: 'héllo' }, 'héllo'],
    ['part of a buffer', { body: Uint8Array.of(9, 1, 2, 9).subarray(1, 3) }, { type: 'Buffer', data: [1, 2] }],
    ['a Blob', { body: new Blob([Uint8Array.of(7)]) }, { type: 'Buffer', data: [7] }],
    ['a form', { body: new URLSearchParams({ a: 'b c' }) }, { a: 'b c' }],
    ['nothing', {}, {}],
    ['nothing, as JSON', { headers: { 'content-type': 'application/json' } }, {}],
  ])('sends %s', async (_name, request, body) => {
    const { url } = await expressServer()
    const response = await new AuthFetch(wallet).fetch(`${url}/echo`, { method: 'PUT', ...request })
    expect(await response.json()).toMatchObject({ body })
  })

  it.each([200, 204, 404, 401])('returns a signed %i without a body', async (status) => {
    const { url, routes } = await expressServer()
    routes.get('/empty', (_request, response) => response.status(status).end())
    const response = await new AuthFetch(wallet).fetch(`${url}/empty`)
    expect([response.status, await response.text()]).toEqual([status, ''])
  })

  it('shakes hands once for many calls, and once more when the server has forgotten', async () => {
    const server = await expressServer()
    const client = new AuthFetch(wallet)
    const numbers = Array.from({ length: 8 }, (_, n) => `${n}`)
    const burst = () =>
      Promise.all(numbers.map(async (n) => (await (await client.fetch(`${server.url}/echo?n=${n}`)).json()).query.n))

    expect([await burst(), server.handshakes]).toEqual([numbers, 1])
    server.restart()
    expect([await burst(), server.handshakes]).toEqual([numbers, 2])
  })

  it("takes the SDK's arguments, and names the originator in every wallet call", async () => {
    const server = await expressServer()
    const signer: any = new ProtoWallet(PrivateKey.fromRandom())
    const spies = ['getPublicKey', 'createSignature', 'verifySignature'].map((name) => vi.spyOn(signer, name))
    const sessions = new SessionManager()
    const [first, second] = [1, 2].map(() => new AuthFetch(signer, undefined, sessions, 'app.example'))

    for (const client of [first, second, first]) expect((await client!.fetch(`${server.url}/echo`)).ok).toBe(true)
    expect(sessions.getSession(server.identityKey)?.isAuthenticated).toBe(true)
    for (const spy of spies) expect(new Set(spy.mock.calls.map((call) => call[1]))).toEqual(new Set(['app.example']))
  })

  it('pins the first key that a server proves', async () => {
    const server = await expressServer()
    const client = new AuthFetch(wallet)
    expect(await client.getServerIdentityKey(server.url)).toBe(server.identityKey)
    server.restart(new ProtoWallet(PrivateKey.fromRandom()))
    await expect(client.fetch(`${server.url}/echo`)).rejects.toMatchObject({ status: 500 })
    await expect(client.fetch(`${server.url}/echo`)).rejects.toMatchObject({ code: 'ERR_IDENTITY_MISMATCH' })
  })

  it('holds a server to a configured key, named by URL or by host', async () => {
    const { url, identityKey } = await expressServer()
    const get = (host: string, key: string) =>
      new AuthFetch(wallet, { serverIdentityKeysByHost: { [host]: key } }).fetch(`${url}/echo`)
    for (const host of [`${url}/api/`, new URL(url).host]) {
      expect((await get(host, identityKey.toUpperCase())).ok).toBe(true)
      await expect(get(host, wallet.identityKey)).rejects.toMatchObject({ code: 'ERR_IDENTITY_MISMATCH' })
    }
  })

  it.each([
    ['body', (answer: any) => (answer.body += ' '), 'ERR_AUTH_FAILED'],
    ['emptied body', (answer: any) => (answer.body = ''), 'ERR_AUTH_FAILED'],
    ['status', (answer: any) => (answer.status = 201), 'ERR_AUTH_FAILED'],
    ['header', (answer: any) => answer.headers.set('x-bsv-echo', 'other'), 'ERR_AUTH_FAILED'],
    ['identity', (answer: any) => answer.headers.set('x-bsv-auth-identity-key', wallet.identityKey), 'ERR_AUTH_FAILED'],
    ['nonce', (answer: any) => answer.headers.delete('x-bsv-auth-nonce'), 'ERR_AUTH_FAILED'],
    ['signature', (answer: any) => answer.headers.delete('x-bsv-auth-signature'), 'ERR_UNSIGNED_RESPONSE'],
  ])('refuses an answer with an altered %s', async (_name, alter, code) => {
    const { url } = await expressServer()
    await expect(new AuthFetch(wallet, { fetch: altering(alter) }).fetch(`${url}/echo`)).rejects.toMatchObject({ code })
  })

  it('refuses the answer to an earlier request', async () => {
    const { url } = await expressServer()
    let first: any
    const client = new AuthFetch(wallet, { fetch: altering((answer) => Object.assign(answer, (first ??= answer))) })
    await client.fetch(`${url}/echo`)
    await expect(client.fetch(`${url}/echo`)).rejects.toMatchObject({ code: 'ERR_AUTH_FAILED' })
  })

  it.each(['/.well-known/auth', '/echo'])("reports a proxy's 502 on %s, then recovers", async (path) => {
    const { url, front } = await expressServer()
    let down = true
    front.all(path, (_request, response, next) =>
      down ? response.status(502).set('retry-after', '7').send('<h1>Bad\u001b Gateway</h1>') : next(),
    )
    const client = new AuthFetch(wallet)
    const error = await failure(client.fetch(`${url}/echo`))
    expect(error).toMatchObject({ code: 'ERR_UNSIGNED_RESPONSE', status: 502, retryAfter: 7 })
    expect(error.message).toMatch(/HTTP 502: Bad Gateway$/)
    down = false
    expect((await client.fetch(`${url}/echo`)).ok).toBe(true)
  })

  it('gives up on a server that refuses every session', async () => {
    const server = await expressServer()
    server.front.get('/echo', (_request, response) => response.status(401).json({ code: 'ERR_NO', description: 'No.' }))
    await expect(new AuthFetch(wallet).fetch(`${server.url}/echo`)).rejects.toMatchObject({
      status: 401,
      serverCode: 'ERR_NO',
    })
    expect(server.handshakes).toBe(3)
    await expect(new AuthFetch(wallet).fetch(`${server.url}/echo`, { retryCounter: 1 })).rejects.toThrow('401')
    expect(server.handshakes).toBe(4)
  })

  it('does not follow a redirect', async () => {
    const { url, front } = await expressServer()
    front.get('/moved', (_request, response) => response.redirect(307, '/echo'))
    await expect(new AuthFetch(wallet).fetch(`${url}/moved`)).rejects.toMatchObject({ status: 307 })
  })

  it('abandons a stalled handshake with its last caller', async () => {
    const { url, front } = await expressServer()
    let stalled = true
    front.use((_request, _response, next) => void (stalled || next()))
    const client = new AuthFetch(wallet, { handshakeTimeout: Infinity })
    await expect(client.fetch(`${url}/echo`, { timeout: 100 })).rejects.toMatchObject({ code: 'ERR_TIMEOUT' })
    stalled = false
    expect((await client.fetch(`${url}/echo`)).ok).toBe(true)
  })

  it('aborts one call without harming another that shares its handshake', async () => {
    const { url, front } = await expressServer()
    const controller = new AbortController()
    front.use((_request, _response, next) => (controller.abort(), next()))
    const client = new AuthFetch(wallet)
    const [aborted, other] = [client.fetch(`${url}/echo`, { signal: controller.signal }), client.fetch(`${url}/echo`)]
    await expect(aborted).rejects.toMatchObject({ name: 'AbortError' })
    expect((await other).ok).toBe(true)
  })
})

describe('AuthFetch against a broken server', () => {
  it('times out on a body that never ends', async () => {
    const url = await listen((_request, response) => response.write('{'))
    await expect(new AuthFetch(wallet, { timeout: 100 }).fetch(url)).rejects.toMatchObject({ code: 'ERR_TIMEOUT' })
  })

  it('stops reading at the size limit', async () => {
    const url = await listen((_request, response) => response.write(Buffer.alloc(100_000)))
    await expect(new AuthFetch(wallet, { maxResponseBytes: 50_000 }).fetch(url)).rejects.toMatchObject({
      code: 'ERR_RESPONSE_TOO_LARGE',
    })
  })

  it('names a cut connection, and a server that does not speak the protocol', async () => {
    const [cut, plain] = [
      await listen((request) => request.socket.destroy()),
      await listen((_request, response) => response.end('<html>')),
    ]
    await expect(new AuthFetch(wallet).fetch(cut)).rejects.toMatchObject({ code: 'ERR_NETWORK' })
    await expect(new AuthFetch(wallet).fetch(plain)).rejects.toMatchObject({ code: 'ERR_AUTH_MALFORMED' })
  })

  it.each([
    ['http://localhost', { headers: { cookie: 'a' } }, /cookie is not allowed/],
    ['http://localhost', { headers: { 'X-BSV-Auth-Nonce': 'a' } }, /x-bsv-auth-nonce is not allowed/],
    ['http://localhost', { headers: { authorization: 'a\nb' } }, /HTTP does not allow/],
    ['http://localhost', { body: 'a' }, /GET request cannot have a body/],
    ['http://localhost', { method: 'POST', body: { a: 1n } }, /JSON/],
    ['http://localhost', { timeout: NaN }, /timeout/],
    ['/path', {}, /absolute/],
    ['ftp://localhost', {}, /https:/],
  ])('refuses %s with %o before sending anything', async (url, request: any, message) => {
    const fetch = vi.fn()
    const error = await failure(new AuthFetch(wallet, { fetch }).fetch(url, request))
    expect(error).toMatchObject({ code: 'ERR_INVALID_PARAMETER', message: expect.stringMatching(message) })
    expect(fetch).not.toHaveBeenCalled()
  })
})
