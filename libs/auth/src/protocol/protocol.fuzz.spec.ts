import { AuthFetch as SdkAuthFetch, SimplifiedFetchTransport } from '@bsv/sdk'
import fc from 'fast-check'
import { describe, expect, it } from 'vitest'
import { fuzzing } from '../../../../test/support/fuzz'
import * as auth from '..'

const { AuthError, KeyWallet, toBase64 } = auth
const party = (wallet = KeyWallet.random()) => ({ wallet, identityKey: wallet.identityKey })

async function shakeHands() {
  const [client, server] = [party(), party()]
  const request = auth.startHandshake(client)
  const { session: receiver, response } = await auth.answerHandshake(server, request)
  return { request, response, receiver, sender: await auth.finishHandshake(client, request, response) }
}

const id = fc.uint8Array({ minLength: 32, maxLength: 32 })
const body = fc.oneof(
  fc.uint8Array(),
  fc.constantFrom(252, 253, 65_535, 65_536).map((length) => new Uint8Array(length).fill(7)),
)
const headers = fc.dictionary(
  fc.oneof(fc.constant('authorization'), fc.stringMatching(/^x-bsv-[b-d0-9_-]{1,4}$/)),
  fc.stringMatching(/^[!-~]{0,300}$/),
)

describe('BRC-104 payloads', () => {
  it('lays out a request as the SDK does', async () => {
    const sdk: any = new SdkAuthFetch(KeyWallet.random() as any)
    const text = fc.oneof(
      fc.string({ unit: 'grapheme' }),
      fc.constantFrom(252, 253, 65_536).map((n) => 'a'.repeat(n)),
    )
    const urls = fc.webUrl({ withQueryParameters: true }).map((url) => new URL(url))
    const property = fc.asyncProperty(
      id,
      fc.constantFrom('POST', 'PUT'),
      urls,
      headers,
      text,
      async (requestId, method, url, some, content) => {
        const all = { ...some, 'content-type': 'text/plain; charset=utf-8' }
        const expected = await sdk.serializeRequest(method, all, content, url, [...requestId])
        const request = {
          requestId: toBase64(requestId),
          method,
          path: url.pathname,
          query: url.search,
          body: Buffer.from(content),
        }
        const payload = auth.requestPayload({
          ...request,
          headers: { ...all, accept: '*/*', 'x-bsv-auth-nonce': 'unsigned' },
        })
        expect(auth.toHex(payload)).toBe(Buffer.from(expected.toArray()).toString('hex'))
      },
    )
    await fc.assert(property, fuzzing(100))
  })

  it('lays out a response as the SDK does', async () => {
    const { sender } = await shakeHands()
    const proof = await sender.prove(new Uint8Array())
    const property = fc.asyncProperty(
      id,
      fc.constantFrom(200, 252, 253, 402, 599),
      headers,
      body,
      async (rawId, status, some, content) => {
        const requestId = toBase64(rawId)
        const all = { ...some, 'content-type': 'text/plain', ...auth.toAuthHeaders(proof, requestId) }
        const transport = new SimplifiedFetchTransport(
          'http://localhost',
          async () => new Response(content, { status, headers: all }),
        )
        let expected: number[] = []
        await transport.onData(async (message) => void (expected = message.payload!))
        const request = auth.requestPayload({ requestId, method: 'GET', path: '/', query: '', headers: {} })
        await transport.send({ ...(await sender.wrap(request)) } as any)
        expect(auth.toHex(auth.responsePayload({ requestId, status, headers: all, body: content }))).toBe(
          Buffer.from(expected).toString('hex'),
        )
      },
    )
    await fc.assert(property, fuzzing(100))
  })
})

describe('what the other party sends', () => {
  const junk = fc.oneof(
    fc.jsonValue(),
    fc.constant(undefined),
    fc.base64String({ minLength: 44, maxLength: 64 }),
    fc.array(fc.integer()),
  )

  it('never verifies with one auth header changed, and fails only with an AuthError', async () => {
    const { sender, receiver } = await shakeHands()
    const signed = (requestId: string) =>
      auth.requestPayload({ requestId, method: 'GET', path: '/', query: '', headers: {} })
    const requestId = toBase64(auth.randomBytes(32))
    const good = auth.toAuthHeaders(await sender.prove(signed(requestId)), requestId)
    const verify = async (given: any) => {
      const proof = auth.parseAuthHeaders(given)
      if (!proof) throw new AuthError('ERR_AUTH_FAILED', 'Unsigned.')
      await receiver.verify(signed(proof.requestId), proof)
    }
    await verify(good)

    const edit = fc.tuple(fc.nat(), fc.string({ maxLength: 2 })).map(
      ([at, text]) =>
        (value: string) =>
          value.slice(0, at % value.length) + text + value.slice((at % value.length) + 1),
    )
    const change = fc.oneof(
      edit,
      junk.map((value) => () => value),
    )
    const property = fc.asyncProperty(fc.constantFrom(...Object.keys(good)), change, async (name, alter) => {
      const value = alter(good[name]!)
      fc.pre(typeof value !== 'string' || value.toLowerCase() !== good[name]!.toLowerCase())
      await expect(verify({ ...good, [name]: value })).rejects.toBeInstanceOf(AuthError)
    })
    await fc.assert(property, fuzzing(500))
  })

  it('is parsed or refused as malformed, whatever one field holds', async () => {
    const { request, response, sender } = await shakeHands()
    const messages = [
      request,
      response,
      await sender.wrap(Uint8Array.of(1)),
      await auth.certificateResponse(sender, []),
    ]
    const fields = messages.flatMap((message) => Object.keys(message).map((field) => [message, field] as const))
    for (const message of messages) expect(auth.parseAuthMessage(message)).toBe(message)

    const property = fc.property(fc.constantFrom(...fields), junk, fc.boolean(), ([message, field], value, whole) => {
      const given = whole ? value : { ...message, [field]: value }
      let outcome: any
      try {
        outcome = auth.parseAuthMessage(given)
      } catch (error: any) {
        return void expect(error.code).toBe('ERR_AUTH_MALFORMED')
      }
      expect(outcome).toMatchObject({
        version: '0.1',
        messageType: message.messageType,
        identityKey: message.identityKey,
      })
    })
    fc.assert(property, fuzzing(1000))
  })

  it("never reaches a peer's listener with one field changed", async () => {
    let [receive, answer]: any[] = []
    const peer = new auth.Peer(KeyWallet.random(), {
      onData: (callback) => void (receive = callback),
      send: (message) => void (answer = message),
    })
    const heard: number[][] = []
    peer.listenForGeneralMessages((_sender, payload) => heard.push(payload))
    const client = party()
    const request = auth.startHandshake(client)
    await receive(request)
    const good: any = await (await auth.finishHandshake(client, request, answer)).wrap(Uint8Array.of(1, 2))

    const property = fc.asyncProperty(fc.constantFrom(...Object.keys(good)), junk, async (field, value) => {
      fc.pre(JSON.stringify(value) !== JSON.stringify(good[field]))
      await expect(receive({ ...good, [field]: value })).rejects.toBeInstanceOf(AuthError)
    })
    await fc.assert(property, fuzzing(500))
    await receive(good)
    expect(heard).toEqual([[1, 2]])
  })

  it('is a used nonce exactly when it came before', () => {
    const property = fc.property(fc.array(fc.nat(300).map(String), { size: 'large' }), (nonces) => {
      const used = new auth.UsedNonces()
      expect(nonces.map((nonce) => used.add(nonce))).toEqual(
        nonces.map((nonce, index) => nonces.indexOf(nonce) === index),
      )
    })
    fc.assert(property, fuzzing(50))
  })
})
