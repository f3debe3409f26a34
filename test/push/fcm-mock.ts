import { generateKeyPairSync } from 'node:crypto'
import { once } from 'node:events'
import { createServer, type ServerResponse } from 'node:http'
import type { AddressInfo } from 'node:net'
import { text } from 'node:stream/consumers'

export const SERVICE_ACCOUNT = {
  type: 'service_account',
  project_id: 'test-project',
  client_email: 'pusher@test-project.example',
  private_key: generateKeyPairSync('rsa', { modulusLength: 2048 }).privateKey.export({ type: 'pkcs8', format: 'pem' }),
}

const FAULTS = {
  400: ['INVALID_ARGUMENT', 'INVALID_ARGUMENT'],
  403: ['PERMISSION_DENIED', 'SENDER_ID_MISMATCH'],
  404: ['NOT_FOUND', 'UNREGISTERED'],
  429: ['RESOURCE_EXHAUSTED', 'QUOTA_EXCEEDED'],
  500: ['INTERNAL', 'INTERNAL'],
  503: ['UNAVAILABLE', 'UNAVAILABLE'],
}

export type Reaction = 'hang' | { status: 200 | keyof typeof FAULTS; retryAfter?: string }

/** Google's token endpoint and FCM's HTTP v1 API, on loopback. */
export class FcmMock {
  port = 0
  readonly requests: { path?: string; authorization?: string; message: any; at: number }[] = []
  /** For the next requests in turn. After them, `usual`. */
  readonly script: Reaction[] = []
  usual: Reaction = { status: 200 }
  tokens: 'grant' | 'refuse' | 'hang' = 'grant'
  tokenRequests = 0
  /** Requests that have been left hanging and are still open. */
  readonly hanging = new Set<ServerResponse>()

  private readonly server = createServer(async (request, response) => {
    const body = await text(request)
    if (request.url!.endsWith('/token')) {
      this.tokenRequests++
      if (this.tokens === 'hang') return
      if (this.tokens === 'refuse') return reply(response, 400, { error: 'invalid_grant' })
      return reply(response, 200, { access_token: 'granted', expires_in: 3600, token_type: 'Bearer' })
    }
    const { url: path, headers } = request
    this.requests.push({
      path,
      authorization: headers.authorization,
      message: JSON.parse(body).message,
      at: Date.now(),
    })
    this.react(response, this.script.shift() ?? this.usual)
  })

  static async start() {
    const mock = new FcmMock()
    await once(mock.server.listen(0, '127.0.0.1'), 'listening')
    mock.port = (mock.server.address() as AddressInfo).port
    return mock
  }

  /** Answers all that hang, and all to come, with success. */
  recover() {
    this.usual = { status: 200 }
    for (const response of this.hanging) this.react(response, this.usual)
  }

  async close() {
    this.server.closeAllConnections()
    await once(this.server.close(), 'close')
  }

  private react(response: ServerResponse, reaction: Reaction) {
    if (reaction === 'hang') return void this.hanging.add(response.once('close', () => this.hanging.delete(response)))
    const { status: code, retryAfter } = reaction
    if (code === 200) return reply(response, 200, { name: 'projects/test-project/messages/1' })
    if (retryAfter) response.setHeader('retry-after', retryAfter)
    const [status, errorCode] = FAULTS[code]
    const details = [{ '@type': 'type.googleapis.com/google.firebase.fcm.v1.FcmError', errorCode }]
    reply(response, code, { error: { code, message: 'Refused by the mock.', status, details } })
  }
}

function reply(response: ServerResponse, status: number, body: object) {
  response.writeHead(status, { 'content-type': 'application/json' }).end(JSON.stringify(body))
}
