import { KeyWallet, MessageBoxClient, MessageBoxError, PeerPayClient } from 'bsv-messagebox/client'
import { expect, it, onTestFinished } from 'vitest'
import { serverPerFile } from './servers'

const server = serverPerFile()
const options = () => ({ host: server.url, walletClient: KeyWallet.random(), overlay: false })

function newClient(): any {
  const client = new PeerPayClient(options())
  onTestFinished(() => client.close())
  return client
}

/** These take no argument that could be wrong. */
const LENIENT =
  /^(constructor|run.*|close|tryParse|get(Identity|Joined).*|disconnect.*|.*Pending.*|.*RequestPermissions)$/
const methods = [MessageBoxClient, PeerPayClient]
  .flatMap(({ prototype }) => Object.entries(Object.getOwnPropertyDescriptors(prototype)))
  .filter(([name, { value }]) => typeof value === 'function' && !LENIENT.test(name))
  .map(([name]) => name)

it.each([undefined, null, 7, 'inbox', [], {}].map((value) => [value]))(
  'every method takes %j, or names the fault and blames no wallet or server',
  async (argument) => {
    const client = newClient()
    const unclear: string[] = []
    expect(methods.length).toBeGreaterThan(50)
    for (const name of methods) {
      const call = async () => (name === 'iterateMessages' ? client[name](argument).next() : client[name](argument))
      await call().catch((error) => {
        const named = error instanceof MessageBoxError && /INVALID|REQUIRED/.test(error.code) && !error.status
        if (!named && !/holds coins/.test(error.message)) unclear.push(`${name}: ${error.code} ${error.message}`)
      })
    }
    expect(unclear).toEqual([])
  },
)

it.each<[string, (client: any) => unknown]>([
  ['signal', (client) => client.listMessages({ messageBox: 'inbox', signal: new AbortController() })],
  ['onError', (client) => client.subscribe('inbox', () => undefined, { onError: true })],
  ['event', (client) => client.on('message', () => undefined)],
  ['basket', (client) => client.redeemToken({ outpoint: `${'0'.repeat(64)}.0` })],
  ['data', (client) => client.createToken({ data: 1n })],
  ['requestId', (client) => client.cancelPaymentRequest({ recipient: KeyWallet.random().identityKey })],
  ['journal', () => new PeerPayClient({ ...options(), journal: new Map() as any })],
  ['chainTracker', () => new PeerPayClient({ ...options(), chainTracker: 'main' as any })],
  ['broadcaster', () => new PeerPayClient({ ...options(), broadcaster: {} as any })],
  ['timing', () => new PeerPayClient({ ...options(), timing: 500 as any })],
  ['fetch', () => new PeerPayClient({ ...options(), fetch: {} as any })],
  ['identity key', () => new PeerPayClient({ ...options(), serverIdentityKeysByHost: { [server.url]: 'none' } })],
])('names a wrong %s', async (name, call) => {
  const error = await (async () => call(newClient()))().catch((thrown: unknown) => thrown)
  expect(error).toBeInstanceOf(MessageBoxError)
  expect(error).toMatchObject({ code: 'ERR_INVALID_PARAMETER', message: expect.stringContaining(name) })
})
