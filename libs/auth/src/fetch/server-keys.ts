import { LRUCache } from 'lru-cache'
import { AuthError } from '../errors'
import { parseIdentityKey } from '../keys/identity-key'
import { parseUrl } from './request'

const MAX_LEARNT_KEYS = 10_000

/** The identity key that each server must have: the one configured, or else the first that it proved. */
export class ServerKeys {
  readonly #configured = new Map<string, string>()
  readonly #learnt = new LRUCache<string, string>({ maxSize: MAX_LEARNT_KEYS, sizeCalculation: () => 1 })

  /** Each name is a URL, which stands for its origin, or a bare `host[:port]`, which stands for both schemes. */
  constructor(keysByHost: Record<string, string> = {}) {
    for (const [host, spelling] of Object.entries(keysByHost)) {
      const key = parseIdentityKey(spelling, `The identity key of ${host}`)
      const urls = host.includes('://') ? [host] : [`http://${host}`, `https://${host}`]
      for (const url of urls) this.#configured.set(parseUrl(url).origin, key)
    }
  }

  get(url: string | URL): string | undefined {
    const { origin } = parseUrl(url)
    return this.#configured.get(origin) ?? this.#learnt.get(origin)
  }

  /** Call it once the server has proved `identityKey`, on any transport. Throws where another key is pinned. */
  pin(url: string | URL, identityKey: string): void {
    const { origin } = parseUrl(url)
    const pinned = this.get(origin) ?? identityKey
    if (pinned !== identityKey) {
      throw new AuthError('ERR_IDENTITY_MISMATCH', `${origin} has the identity key ${identityKey}, not ${pinned}.`)
    }
    this.#learnt.set(origin, identityKey)
  }
}
