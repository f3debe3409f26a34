import { randomUUID } from 'node:crypto'
import { EventEmitter, once } from 'node:events'
import http from 'node:http'
import {
  AUTH_EVENT,
  decodeEvent,
  encodeEvent,
  finishHandshake,
  HANDSHAKE_PATH,
  KeyWallet,
  parseAuthHeaders,
  randomBytes,
  requestPayload,
  responsePayload,
  startHandshake,
  toAuthHeaders,
  toBase64,
  type Session,
} from 'bsv-messagebox/auth'
import { io, type Socket } from 'socket.io-client'

// Bare peers that send exactly what a test tells them to, without a client's checks and retries.

const agent = new http.Agent({ keepAlive: true })

export interface Prepared {
  method: string
  path: string
  headers: Record<string, string>
  body?: Buffer
}

export interface Answer {
  status: number
  headers: http.IncomingHttpHeaders
  bytes: Buffer
  json: any
}

export function submit(url: string, { method, path, headers, body }: Prepared): Promise<Answer> {
  return new Promise((resolve, reject) => {
    const request = http.request(new URL(path, url), { method, headers, agent }, (response) => {
      const chunks: Buffer[] = []
      response.on('data', (chunk) => chunks.push(chunk)).on('error', reject)
      response.on('end', () => {
        const bytes = Buffer.concat(chunks)
        const { statusCode, headers } = response
        resolve({
          status: statusCode!,
          headers,
          bytes,
          get json() {
            return JSON.parse(bytes.toString())
          },
        })
      })
    })
    request.on('error', reject).end(body)
  })
}

export class HttpPeer {
  readonly key: string

  private constructor(
    readonly url: string,
    readonly wallet: KeyWallet,
    readonly session: Session,
  ) {
    this.key = wallet.identityKey
  }

  static async open(url: string, wallet = KeyWallet.random()) {
    const us = { wallet, identityKey: wallet.identityKey }
    const hello = startHandshake(us)
    const headers = { 'content-type': 'application/json' }
    const answer = await submit(url, {
      method: 'POST',
      path: HANDSHAKE_PATH,
      headers,
      body: Buffer.from(JSON.stringify(hello)),
    })
    if (answer.status !== 200) throw new Error(`The handshake was answered ${answer.status}: ${answer.bytes}`)
    return new HttpPeer(url, wallet, await finishHandshake(us, hello, answer.json))
  }

  /** Another session of the same identity. */
  reopen() {
    return HttpPeer.open(this.url, this.wallet)
  }

  /** A string or a buffer is sent byte for byte, and anything else as JSON. */
  async prepare(method: string, route: string, content?: unknown): Promise<Prepared> {
    const { pathname: path, search: query } = new URL(this.url + route)
    const raw = typeof content === 'string' || Buffer.isBuffer(content)
    const body = content === undefined ? undefined : Buffer.from(raw ? (content as string) : JSON.stringify(content))
    const headers: Record<string, string> = body ? { 'content-type': 'application/json' } : {}
    const requestId = toBase64(randomBytes(32))
    const proof = await this.session.prove(requestPayload({ requestId, method, path, query, headers, body }))
    return { method, path: path + query, headers: { ...headers, ...toAuthHeaders(proof, requestId) }, body }
  }

  async isSigned({ status, headers, bytes: body }: Answer) {
    const proof = parseAuthHeaders(headers)
    if (proof) await this.session.verify(responsePayload({ requestId: proof.requestId, status, headers, body }), proof)
    return proof !== undefined
  }

  async get(route: string) {
    return submit(this.url, await this.prepare('GET', route))
  }

  async post(route: string, body: unknown) {
    return submit(this.url, await this.prepare('POST', route, body))
  }

  send(recipient: string, messageBox: string, body: unknown, more: object = {}, payment?: unknown) {
    return this.post('/sendMessage', {
      message: { recipient, messageBox, messageId: randomUUID(), body, ...more },
      payment,
    })
  }

  acknowledge(...messageIds: string[]) {
    return this.post('/acknowledgeMessage', { messageIds })
  }

  setFee(messageBox: string, recipientFee: number, sender?: string) {
    return this.post('/permissions/set', { messageBox, recipientFee, sender })
  }

  /** Every page of a box, with each body taken out of its envelope as `content`. */
  async list(messageBox: string) {
    const messages: any[] = []
    for (let page: any = { hasMore: true }; page.hasMore;) {
      page = (await this.post('/listMessages', { messageBox, after: page.cursor })).json
      if (page.status !== 'success') throw new Error(`Listing failed: ${page.code}`)
      messages.push(...page.messages.map((message: any) => ({ ...message, content: JSON.parse(message.body).message })))
    }
    return messages
  }

  async contents(messageBox: string) {
    return (await this.list(messageBox)).map(({ content }) => content)
  }
}

export class SocketPeer {
  readonly events: { name: string; data: any }[] = []
  private readonly arrivals = new EventEmitter().setMaxListeners(0)
  onEvent?: (name: string, data: any) => void
  readonly key: string

  private constructor(
    readonly socket: Socket,
    readonly wallet: KeyWallet,
    readonly session: Session,
  ) {
    this.key = wallet.identityKey
    socket.on(AUTH_EVENT, async (frame) => {
      const { eventName: name, data } = decodeEvent(await session.unwrap(frame))
      this.events.push({ name, data })
      this.onEvent?.(name, data)
      this.arrivals.emit(name)
    })
  }

  /** Shakes hands, and signs nothing yet. */
  static async connect(url: string, wallet = KeyWallet.random(), transport = 'websocket') {
    const socket = io(url, { transports: [transport], reconnection: false, forceNew: true })
    const us = { wallet, identityKey: wallet.identityKey }
    const hello = startHandshake(us)
    const response = await new Promise<any>((resolve, reject) => {
      socket.once(AUTH_EVENT, resolve).once('connect_error', reject).once('disconnect', reject).emit(AUTH_EVENT, hello)
    })
    return new SocketPeer(socket, wallet, await finishHandshake(us, hello, response))
  }

  static async open(url: string, wallet?: KeyWallet, transport?: string) {
    const peer = await SocketPeer.connect(url, wallet, transport)
    await peer.emit('authenticated', { identityKey: peer.key })
    await peer.next('authenticationSuccess')
    return peer
  }

  async emit(eventName: string, data: unknown) {
    this.socket.emit(AUTH_EVENT, await this.session.wrap(encodeEvent(eventName, data)))
  }

  /** Resolves with the server's answer. */
  async send(recipient: string, messageBox: string, body: unknown, more: object = {}) {
    const roomId = `${recipient}-${messageBox}`
    await this.emit('sendMessage', { roomId, message: { recipient, messageId: randomUUID(), body, ...more } })
    return this.next(`sendMessageAck-${roomId}`)
  }

  /** Takes the oldest event of that name. */
  async next(wanted: string) {
    const position = () => this.events.findIndex(({ name }) => name === wanted)
    while (position() === -1) {
      await once(this.arrivals, wanted, { signal: AbortSignal.timeout(30_000) }).catch(() => {
        throw new Error(`The event ${wanted} did not come.`)
      })
    }
    return this.events.splice(position(), 1)[0]!.data
  }

  close() {
    this.socket.close()
  }
}
