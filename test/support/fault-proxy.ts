import { once } from 'node:events'
import { connect, createServer, type AddressInfo, type Socket } from 'node:net'
import { onTestFinished } from 'vitest'

interface Link {
  client: Socket
  server: Socket
  isWebSocket: boolean
  stalled: boolean
}

/** A TCP proxy on loopback that breaks connections on request. It ends with the test. */
export async function startFaultProxy(target: string) {
  const links = new Set<Link>()
  const cut = ({ client, server }: Link) => [client, server].forEach((socket) => socket.destroy())
  const proxy = {
    url: '',
    /** Cuts each new connection at once. */
    refusing: false,
    /** Requests that match are passed on, and the connection is cut in place of the answer. */
    dropAnswers: [] as RegExp[],
    droppedAnswers: 0,
    /** All that clients have sent. WebSocket frames are masked. */
    sent: '',
    recording: false,
    cutAll: () => links.forEach(cut),
    /** The present connections stay open and carry nothing more. */
    stall: (which: (link: Link) => boolean = () => true) => links.forEach((link) => (link.stalled ||= which(link))),
  }

  const listener = createServer({ noDelay: true }, (client) => {
    if (proxy.refusing) return client.destroy()
    const server = connect({ port: Number(new URL(target).port), host: '127.0.0.1', noDelay: true })
    const link = { client, server, isWebSocket: false, stalled: false }
    let dropping = false
    links.add(link)
    client.on('data', (bytes) => {
      const text = bytes.toString('latin1')
      if (proxy.recording) proxy.sent += text
      link.isWebSocket ||= /^upgrade: websocket/im.test(text)
      const rule = proxy.dropAnswers.findIndex((pattern) => pattern.test(text))
      if (rule >= 0) dropping = proxy.dropAnswers.splice(rule, 1).length > 0
      if (!link.stalled) server.write(bytes)
    })
    server.on('data', (bytes) => {
      if (dropping) proxy.droppedAnswers++
      if (dropping) cut(link)
      else if (!link.stalled) client.write(bytes)
    })
    client.on('close', () => links.delete(link) && cut(link))
    server.on('close', () => link.stalled || client.end())
    for (const socket of [client, server]) socket.on('error', () => undefined)
  }).listen(0, '127.0.0.1')

  await once(listener, 'listening')
  proxy.url = `http://127.0.0.1:${(listener.address() as AddressInfo).port}`
  onTestFinished(() => {
    listener.close()
    proxy.cutAll()
  })
  return proxy
}

/** A loopback URL at which nothing listens. */
export async function deadHost() {
  const probe = createServer().listen(0, '127.0.0.1')
  await once(probe, 'listening')
  const { port } = probe.address() as AddressInfo
  await once(probe.close(), 'close')
  return `http://127.0.0.1:${port}`
}
