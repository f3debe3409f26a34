import type { ClientRequest, IncomingMessage } from 'node:http'
import { Agent } from 'node:https'
import { parseRetryAfter } from 'bsv-messagebox/auth'

/** Node calls this for each request, also on a socket that is reused. Its types leave it out. */
const { addRequest } = Agent.prototype as unknown as { addRequest: (this: Agent, ...args: unknown[]) => void }

/**
 * Sees what `firebase-admin` hides. The library drops `Retry-After` from its errors, cannot cancel a request, and
 * retries a 503 on timers of its own, which a restart would lose.
 */
export class WatchingAgent extends Agent {
  /** The last answer that asked us to come back later. */
  deferral?: { status: number; retryAfter: number | undefined }
  private closed = false

  constructor() {
    super({ keepAlive: true, timeout: 60_000 })
  }

  addRequest(request: ClientRequest, ...rest: unknown[]): void {
    addRequest.call(this, request, ...rest)
    if (this.closed) request.destroy(new Error('The attempt is over.'))
    request.prependOnceListener('response', ({ statusCode: status = 0, headers }: IncomingMessage) => {
      if (status !== 429 && status < 500) return
      this.deferral = { status, retryAfter: parseRetryAfter(headers['retry-after']) }
      // The library gives up at once on an error without a code, and still reads the answer to its end.
      request.emit('error', new Error(`HTTP ${status}`))
    })
  }

  /** Ends the request under way, and any that the library makes in its place. */
  override destroy(): void {
    this.closed = true
    super.destroy()
  }
}

/** For access tokens. All pushes wait for one request, to which the library sets no time limit. */
export class ImpatientAgent extends Agent {
  constructor(private readonly timeoutMs: number) {
    super()
  }

  addRequest(request: ClientRequest, ...rest: unknown[]): void {
    addRequest.call(this, request, ...rest)
    const timer = setTimeout(() => request.destroy(new Error('Google gave no access token in time.')), this.timeoutMs)
    request.once('close', () => clearTimeout(timer))
    // It must not hold up a shutdown.
    request.once('socket', (socket) => socket.unref())
    timer.unref()
  }
}
