import { generatePrivateKey, KeyWallet, MessageBoxClient, type MessageBoxClientOptions } from 'bsv-messagebox/client'
import { onTestFinished } from 'vitest'

/** Short waits, so that tests of faults end soon. */
export const QUICK = { retry: { baseDelayMs: 10, maxDelayMs: 100 }, timing: { pollMs: 30 } }

/** Our client on a key of its own, with no overlay, closed at the end of the test. */
export function newClient(host: string, options: MessageBoxClientOptions = {}, privateKey = generatePrivateKey()) {
  const walletClient = new KeyWallet(privateKey)
  const client = new MessageBoxClient({
    host,
    walletClient,
    networkPreset: 'local',
    overlay: false,
    ...options,
    retry: { ...QUICK.retry, ...options.retry },
    timing: { ...QUICK.timing, ...options.timing },
  })
  onTestFinished(() => client.close())
  return Object.assign(client, { key: walletClient.identityKey, privateKey })
}

export type TestClient = ReturnType<typeof newClient>

export const bodiesOf = (messages: { body: unknown }[]) => messages.map(({ body }) => body)
export const idsOf = (messages: { messageId: string }[]) => messages.map(({ messageId }) => messageId)
export const numbered = (count: number) => Array.from({ length: count }, (_, index) => `message ${index}`)

/** Sends them all at once. */
export function sendAll(from: MessageBoxClient, recipient: string, bodies: (string | object)[], messageBox = 'inbox') {
  return Promise.all(bodies.map((body) => from.sendMessage({ recipient, messageBox, body })))
}

export async function bodiesIn(client: Pick<MessageBoxClient, 'listMessages'>, messageBox = 'inbox') {
  return bodiesOf(await client.listMessages({ messageBox }))
}

/** Listens, and returns the array that the bodies go into. */
export async function hear(client: Pick<MessageBoxClient, 'listenForLiveMessages'>, messageBox = 'inbox') {
  const heard: unknown[] = []
  await client.listenForLiveMessages({ messageBox, onMessage: ({ body }) => void heard.push(body) })
  return heard
}

export function eventsOf<Name extends Parameters<MessageBoxClient['on']>[0]>(client: MessageBoxClient, name: Name) {
  const events: any[] = []
  client.on(name, (event) => events.push(event))
  return events
}

/** The signed requests that the client makes from now on. */
export function requestsOf({ authFetch }: MessageBoxClient) {
  const requests: { path: string; body: any }[] = []
  const fetchBytes = authFetch.fetchBytes.bind(authFetch)
  authFetch.fetchBytes = (url, request) => {
    const body = request?.body && JSON.parse(Buffer.from(request.body as Uint8Array).toString())
    requests.push({ path: new URL(url).pathname, body })
    return fetchBytes(url, request)
  }
  return requests
}
