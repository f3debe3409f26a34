import { LRUCache } from 'lru-cache'
import { checkHost } from '../checks'
import type { Context } from '../context'
import { MessageBoxError, toMessageBoxError } from '../errors'
import type { Overlay } from './overlay'

const MINUTE = 60_000
const FRESH_MS = { found: 5 * MINUTE, none: MINUTE, failed: MINUTE / 2 }
/** For this long after it went stale an entry is still used while it is renewed, so steady traffic never waits. */
const GRACE_MS = 5 * MINUTE
const CACHED_IDENTITIES = 10_000
const MAX_HOSTS = 8

interface Entry {
  hosts: string[]
  freshUntil: number
}

/** Says at which hosts an identity gets its messages, from a cache of the overlay's answers. */
export class Directory {
  readonly #entries = new LRUCache<string, Entry>({ maxSize: CACHED_IDENTITIES, sizeCalculation: () => 1 })
  readonly #lookups = new Map<string, Promise<void>>()
  /** While the overlay is known to be slow, nobody waits for it. */
  #slowUntil = 0

  constructor(
    private readonly context: Context,
    private readonly overlay: Overlay,
    /** The user's configured host, and the host of anyone who advertises none. */
    public home: string,
  ) {}

  async hostOf(identityKey: string, overrideHost?: string): Promise<string> {
    if (overrideHost != null) return checkHost(overrideHost)
    return (await this.#advertised(identityKey))[0] ?? this.home
  }

  /** The configured host and those that the user advertises, or only `overrideHost`. */
  async ownHosts(overrideHost?: string): Promise<string[]> {
    if (overrideHost != null) return [checkHost(overrideHost)]
    const advertised = await this.#advertised(await this.context.identity.key())
    return [this.home, ...advertised.filter((host) => host !== this.home)]
  }

  /** Takes what is known to be current. A look-up that began earlier is then ignored. */
  remember(identityKey: string, hosts: string[]): void {
    const usable = [...new Set(hosts)].filter((host) => this.overlay.allows(host)).slice(0, MAX_HOSTS)
    this.#store(identityKey, usable, usable.length > 0 ? FRESH_MS.found : FRESH_MS.none)
  }

  forget(identityKey: string): void {
    this.#entries.delete(identityKey)
    this.#lookups.delete(identityKey)
  }

  forgetAll(): void {
    this.#entries.clear()
    this.#lookups.clear()
    this.#slowUntil = 0
  }

  async #advertised(identityKey: string): Promise<string[]> {
    if (!this.overlay.enabled) return []
    const [entry, now] = [this.#entries.get(identityKey), Date.now()]
    if (entry && now < entry.freshUntil) return entry.hosts

    const lookup = this.#lookups.get(identityKey) ?? this.#lookUp(identityKey)
    const usable = entry !== undefined && now < entry.freshUntil + GRACE_MS
    const { lifetime, settings } = this.context
    if (!usable && now >= this.#slowUntil && !(await lifetime.waitFor(lookup, settings.timing.lookupMs))) {
      const message = `The overlay did not answer in ${settings.timing.lookupMs} ms.`
      if (Date.now() >= this.#slowUntil) {
        this.#report(identityKey, new MessageBoxError('ERR_OVERLAY_UNAVAILABLE', message, { retryable: true }))
      }
      this.#slowUntil = Date.now() + FRESH_MS.failed
    }
    return this.#entries.get(identityKey)?.hosts ?? []
  }

  #lookUp(identityKey: string): Promise<void> {
    const isCurrent = (): boolean => this.#lookups.get(identityKey) === lookup
    const started = Date.now()
    const lookup: Promise<void> = this.overlay.find(identityKey).then(
      (tokens) => {
        if (Date.now() - started < this.context.settings.timing.lookupMs) this.#slowUntil = 0
        const hosts = tokens.map(({ host }) => host)
        if (isCurrent()) this.remember(identityKey, hosts)
      },
      (error: unknown) => {
        if (!isCurrent()) return
        // An outage is no reason to think that the identity has moved.
        this.#store(identityKey, this.#entries.get(identityKey)?.hosts ?? [], FRESH_MS.failed)
        this.#report(identityKey, toMessageBoxError(error, 'ERR_OVERLAY_UNAVAILABLE', 'The overlay look-up failed'))
      },
    )
    this.#lookups.set(identityKey, lookup)
    return lookup
  }

  #store(identityKey: string, hosts: string[], freshMs: number): void {
    this.#entries.set(identityKey, { hosts, freshUntil: Date.now() + freshMs })
    this.#lookups.delete(identityKey)
  }

  #report(identityKey: string, error: MessageBoxError): void {
    const { lifetime, events } = this.context
    if (!lifetime.ended) events.emit('overlayFailed', { identityKey, operation: 'lookup', error })
  }
}
