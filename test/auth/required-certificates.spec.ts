import { MessageBoxClient } from '@bsv/message-box-client'
import { AuthFetch as SdkAuthFetch } from '@bsv/sdk'
import * as auth from 'bsv-messagebox/auth'
import { setTimeout as sleep } from 'node:timers/promises'
import { io } from 'socket.io-client'
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest'
import { parseSettings } from '../../apps/server/src/config/settings'
import { certifiedSdkWallet, certifiedWallet, MEMBER, NAME_OF_MEMBER } from '../support/certificates'
import { startServer, type TestServer } from '../support/server'

const { AuthFetch, KeyWallet } = auth
const REQUIRED = { code: 'ERR_CERTIFICATES_REQUIRED' }
let server: TestServer
beforeAll(async () => {
  server = await startServer({ REQUIRED_CERTIFICATES: JSON.stringify(NAME_OF_MEMBER), CERTIFICATE_WAIT_SECONDS: '60' })
})
afterAll(() => server.close())

const list = (client: any, url = server.url): Promise<Response> =>
  client.fetch(`${url}/listMessages`, {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: '{"messageBox":"inbox"}',
  })

/** A wallet whose certificates arrive after its first request, as when a user is asked. */
async function hesitantWallet() {
  const wallet = await certifiedSdkWallet()
  const { listCertificates } = wallet
  return Object.assign(wallet, { listCertificates: () => sleep(200).then(listCertificates) })
}

const UNFIT: [string, () => Promise<any>, RegExp][] = [
  [
    'from another certifier',
    async () => {
      const by = KeyWallet.random()
      const wallet = await certifiedWallet({ by })
      return [wallet, await reveal(wallet, { ...NAME_OF_MEMBER, certifiers: [by.identityKey] })]
    },
    /not requested/,
  ],
  ['about someone else', async () => [KeyWallet.random(), await reveal(await certifiedWallet())], /someone other/],
  [
    'that hides the required field',
    async () => {
      const wallet = await certifiedWallet()
      return [wallet, await reveal(wallet, { ...NAME_OF_MEMBER, types: { [MEMBER]: ['email'] } })]
    },
    /required fields/,
  ],
  ['that is malformed', async () => [KeyWallet.random(), [{ type: 7 }]], /malformed/],
  ['that is missing', async () => [KeyWallet.random(), []], /No certificate/],
]

function reveal(wallet: any, asked: any = NAME_OF_MEMBER) {
  return auth.getVerifiableCertificates(wallet, asked, server.identityKey)
}

async function impatientServer() {
  const impatient = await startServer({
    SERVER_PRIVATE_KEY: server.env.SERVER_PRIVATE_KEY,
    REQUIRED_CERTIFICATES: server.env.REQUIRED_CERTIFICATES,
    CERTIFICATE_WAIT_SECONDS: '1',
  })
  onTestFinished(() => impatient.close())
  return impatient.url
}

describe('a server that requires certificates, over HTTP', () => {
  const post = (message: object) =>
    fetch(`${server.url}/.well-known/auth`, {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify(message),
    })
  async function openSession(wallet: any) {
    const us = { wallet, identityKey: wallet.identityKey }
    const request = auth.startHandshake(us)
    return auth.finishHandshake(us, request, await (await post(request)).json())
  }

  it('serves our AuthFetch, which shows them again after a restart', async () => {
    const client = new AuthFetch(await certifiedWallet())
    expect((await Promise.all([list(client), list(client)])).map(({ status }) => status)).toEqual([200, 200])
    await server.restart()
    await expect.poll(async () => (await list(client)).status).toBe(200)
  })

  it.each([certifiedSdkWallet, hesitantWallet])("serves the SDK's AuthFetch (%#)", async (makeWallet) => {
    expect((await list(new SdkAuthFetch(await makeWallet()))).status).toBe(200)
  })

  it('gives a signed refusal to a session without them, though its identity has shown them in another', async () => {
    const [url, wallet] = [await impatientServer(), await certifiedSdkWallet()]
    expect((await list(new AuthFetch(wallet), url)).status).toBe(200)
    wallet.listCertificates = async () => ({ certificates: [] })
    const response = await list(new SdkAuthFetch(wallet), url)
    expect([response.status, await response.json()]).toMatchObject([
      400,
      { ...REQUIRED, description: expect.stringContaining(MEMBER) },
    ])
  })

  it.each(UNFIT)('refuses a certificate %s', async (_name, make, reason) => {
    const [wallet, certificates] = await make()
    const response = await post(await auth.certificateResponse(await openSession(wallet), certificates))
    expect([response.status, await response.json()]).toMatchObject([
      400,
      { ...REQUIRED, description: expect.stringMatching(reason) },
    ])
  })

  it("tells our AuthFetch's caller why", async () => {
    const client = new AuthFetch(await certifiedWallet({ fields: { email: 'a@example.org' } }))
    await expect(list(client)).rejects.toMatchObject({
      ...REQUIRED,
      message: expect.stringContaining('required fields'),
    })
  })

  it('takes certificates once, and only in the session that signed them', async () => {
    const wallet = await certifiedWallet()
    const [session, other] = [await openSession(wallet), await openSession(wallet)]
    const message = await auth.certificateResponse(session, await reveal(wallet))
    const statuses = []
    for (const one of [{ ...message, yourNonce: other.peerNonce }, message, message])
      statuses.push((await post(one)).status)
    expect(statuses).toEqual([401, 200, 401])
  })

  it('leaves the public routes open', async () => {
    expect((await fetch(`${server.url}/health`)).status).toBe(200)
  })
})

describe('a server that requires certificates, over a socket', () => {
  function connect(url = server.url) {
    const socket = io(url, { transports: ['websocket'], reconnection: false, forceNew: true })
    onTestFinished(() => void socket.close())
    return (wallet: any) => {
      const peer = new auth.Peer(wallet, new auth.SocketTransport(socket))
      const events: any[] = []
      peer.listenForGeneralMessages((_sender, payload) => events.push(auth.decodeEvent(Uint8Array.from(payload))))
      return {
        peer,
        events,
        greet: () => peer.toPeer(auth.encodeEvent('authenticated', { identityKey: wallet.identityKey })),
      }
    }
  }

  it('serves our Peer', async () => {
    const { greet, events } = connect()(await certifiedWallet())
    await greet()
    await expect.poll(() => events).toMatchObject([{ eventName: 'authenticationSuccess' }])
  })

  it.each([certifiedSdkWallet, hesitantWallet])('serves the published client, live (%#)', async (makeWallet) => {
    const wallet = await makeWallet()
    const client = new MessageBoxClient({ host: server.url, walletClient: wallet, networkPreset: 'local' })
    ;(client as any).lookupResolver = { query: async () => ({ type: 'output-list', outputs: [] }) }
    onTestFinished(() => client.disconnectWebSocket())
    const heard: unknown[] = []
    // Each of these shakes hands, and shows the certificates, by itself.
    await client.getIdentityKey()
    await Promise.all(
      ['inbox', 'jobs', 'news'].map((messageBox) =>
        client.listenForLiveMessages({ messageBox, onMessage: ({ body }) => heard.push(body) }),
      ),
    )
    await client.sendLiveMessage({ recipient: wallet.identityKey, messageBox: 'inbox', body: 'Hello' })
    await expect.poll(() => heard).toEqual(['Hello'])
  })

  it('handles nothing from a socket without them, and says why', async () => {
    const { greet, events } = connect(await impatientServer())(KeyWallet.random())
    await greet()
    await expect.poll(() => events).toMatchObject([{ eventName: 'authenticationFailed', data: REQUIRED }])
  })

  it.each(UNFIT)('refuses a certificate %s', async (_name, make, reason) => {
    const [wallet, certificates] = await make()
    const { peer, greet, events } = connect()(wallet)
    peer.listenForCertificatesRequested(() => {})
    await greet()
    await peer.sendCertificateResponse(server.identityKey, certificates)
    await expect
      .poll(() => events)
      .toMatchObject([
        { eventName: 'authenticationFailed', data: { ...REQUIRED, reason: expect.stringMatching(reason) } },
      ])
  })

  it("does not let a second handshake inherit the first one's certificates", async () => {
    const speakAs = connect(await impatientServer())
    await speakAs(await certifiedWallet()).peer.getAuthenticatedSession()
    const { greet, events } = speakAs(KeyWallet.random())
    await greet()
    await expect.poll(() => events).toMatchObject([{ eventName: 'authenticationFailed', data: REQUIRED }])
  })
})

it.each([
  'yes',
  '{}',
  '{"certifiers":[],"types":{}}',
  '{"certifiers":["02"],"types":{"AQ==":[]}}',
  JSON.stringify({ ...NAME_OF_MEMBER, types: { member: [] } }),
])('does not start with REQUIRED_CERTIFICATES=%s', (REQUIRED_CERTIFICATES) => {
  expect(() => parseSettings({ REQUIRED_CERTIFICATES })).toThrow('REQUIRED_CERTIFICATES must be JSON such as')
})
