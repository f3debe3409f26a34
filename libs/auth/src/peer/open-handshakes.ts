import { within, type Deadline } from '../deadline'
import { AuthError } from '../errors'
import { startHandshake, type Party } from '../protocol/handshake'
import type { InitialRequest } from '../protocol/messages'
import type { Conversation } from './conversation'

export interface OpenHandshake {
  request: InitialRequest
  /** Who must answer, where the caller named someone. */
  identityKey?: string
  resolve(conversation: Conversation): void
  reject(error: unknown): void
}

/** The handshakes that we started and that have no answer yet: one for each peer, however many calls wait for it. */
export class OpenHandshakes {
  readonly #byNonce = new Map<string, OpenHandshake>()
  readonly #byPeer = new Map<string | undefined, Promise<Conversation>>()

  constructor(
    private readonly us: () => Promise<Party>,
    private readonly send: (request: InitialRequest) => Promise<void>,
    private readonly deadline: Deadline,
  ) {}

  join(identityKey: string | undefined): Promise<Conversation> {
    let handshake = this.#byPeer.get(identityKey)
    if (!handshake) {
      handshake = within(this.deadline, 'the answer to the handshake', (signal) => this.#start(identityKey, signal))
      handshake = handshake.finally(() => this.#byPeer.delete(identityKey))
      this.#byPeer.set(identityKey, handshake)
    }
    return handshake
  }

  underWay(identityKey: string | undefined): Promise<Conversation> | undefined {
    return this.#byPeer.get(identityKey)
  }

  has(nonce: string): boolean {
    return this.#byNonce.has(nonce)
  }

  /** A handshake is answered once. */
  take(nonce: string): OpenHandshake {
    const handshake = this.#byNonce.get(nonce)
    if (!handshake) throw new AuthError('ERR_AUTH_FAILED', 'The answer belongs to no open handshake.')
    this.#byNonce.delete(nonce)
    return handshake
  }

  async #start(identityKey: string | undefined, signal: AbortSignal): Promise<Conversation> {
    const request = startHandshake(await this.us())
    signal.throwIfAborted()
    const forget = (): boolean => this.#byNonce.delete(request.initialNonce)
    signal.addEventListener('abort', forget)
    return new Promise<Conversation>((resolve, reject) => {
      this.#byNonce.set(request.initialNonce, { request, identityKey, resolve, reject })
      this.send(request).catch(reject)
    }).finally(forget)
  }
}
