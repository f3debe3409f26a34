import { once } from 'node:events'
import net from 'node:net'
import { submit, type Prepared, type SocketPeer } from '../support/wire'

// Connections that do what no client library would: stop half way, or never read.

/** Opens TCP connections to the server under test, and ends them together. */
export class RawConnections {
  readonly all: net.Socket[] = []

  constructor(private readonly url: string) {}

  get open() {
    return this.all.filter((socket) => !socket.destroyed).length
  }

  async connect() {
    const { hostname: host, port } = new URL(this.url)
    const socket = net.connect({ host, port: Number(port) }).on('error', () => undefined)
    this.all.push(socket)
    await once(socket, 'connect')
    return socket
  }

  /** Sends the head of a request and then `pieces`, which need not be its whole body. Reads nothing. */
  async request({ method, path, headers }: Prepared, ...pieces: Buffer[]) {
    const socket = await this.connect()
    const lines = Object.entries({ host: 'localhost', ...headers }).map(([name, value]) => `${name}: ${value}\r\n`)
    await write(socket, Buffer.from(`${method} ${path} HTTP/1.1\r\n${lines.join('')}\r\n`), ...pieces)
    return socket
  }

  /** A WebSocket that has joined the root namespace. What the server sends is dropped. */
  async webSocket() {
    const headers = {
      connection: 'Upgrade',
      upgrade: 'websocket',
      'sec-websocket-version': '13',
      'sec-websocket-key': Buffer.alloc(16).toString('base64'),
    }
    const socket = await this.request({ method: 'GET', path: '/socket.io/?EIO=4&transport=websocket', headers })
    await once(socket, 'data')
    await write(socket, frameHead(2), Buffer.from('40'))
    await once(socket, 'data')
    return socket
  }

  /** Opens a polling session, and gives the path for its requests. */
  async pollingPath() {
    const path = '/socket.io/?EIO=4&transport=polling'
    const { bytes } = await submit(this.url, { method: 'GET', path, headers: {} })
    return `${path}&sid=${JSON.parse(bytes.toString().slice(1)).sid}`
  }

  close() {
    for (const socket of this.all.splice(0)) socket.destroy()
  }
}

/** Resolves when the system has taken the pieces, or the connection has ended. */
export async function write(socket: net.Socket, ...pieces: Buffer[]) {
  for (const piece of pieces) await new Promise((resolve) => socket.write(piece, resolve))
}

/** The head of a masked text frame. Its mask is zero, so the content follows as it is. */
export function frameHead(length: number) {
  if (length < 126) return Buffer.from([0x81, 0x80 | length, 0, 0, 0, 0])
  const head = Buffer.alloc(14)
  head.set([0x81, 0xff])
  head.writeUInt32BE(length, 6)
  return head
}

export const withLength = (request: Prepared, length: number): Prepared => ({
  ...request,
  headers: { ...request.headers, 'content-length': String(length) },
})

export const postTo = (path: string): Prepared => ({ method: 'POST', path, headers: {} })

/** Makes a connected client deaf. On polling it still asks once more, and leaves that answer unread. */
export async function stopReading({ socket }: SocketPeer, raw: RawConnections) {
  const engine = socket.io.engine as any
  if (engine.transport.name === 'websocket') return void engine.transport.ws._socket.pause()
  const path = `/socket.io/?EIO=4&transport=polling&sid=${engine.id}`
  await new Promise<void>((resolve) => {
    engine.transport.doPoll = resolve
    // Any answer ends the poll that is under way.
    socket.emit('authMessage', null)
  })
  await raw.request({ method: 'GET', path, headers: {} })
}
