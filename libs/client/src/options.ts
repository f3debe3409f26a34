import type { WalletInterface } from '@bsv/sdk'
import type { CryptoWallet, Fetch } from 'bsv-messagebox/auth'
import { checkFunction, checkHost, checkObject, checkPositive } from './checks'
import { MessageBoxError } from './errors'
import type { MoneyOptions } from './payments/money'

export const DEFAULT_HOST = 'https://message-box-us-1.bsvb.tech'

const NETWORK_PRESETS = ['mainnet', 'testnet', 'local'] as const
export type NetworkPreset = (typeof NETWORK_PRESETS)[number]

export interface RetryOptions {
  /** Tries of one request, the first included. */
  attempts: number
  /** The wait after the first failure. It doubles with each, and up to half of it is taken off at random. */
  baseDelayMs: number
  maxDelayMs: number
  /** No try starts later than this after the first, whatever `Retry-After` says. */
  deadlineMs: number
}

export interface Timing {
  /** For one HTTP request, its answer's body included. */
  requestMs: number
  /** For the socket to connect, and for each answer over it. */
  socketMs: number
  /** Between the questions that show whether a socket is still alive. */
  heartbeatMs: number
  /** Between fetches while there is no socket. */
  pollMs: number
  /** Between fetches beside a working socket, for pushes that never came. */
  resyncMs: number
  /** The longest that a call waits for the overlay. */
  lookupMs: number
  /** The longest that `close()` waits for work under way. */
  drainMs: number
}

export interface MessageBoxClientOptions extends MoneyOptions {
  /** Any BRC-100 wallet; keys alone are enough for all but paying and advertising. By default the user's own. */
  walletClient?: WalletInterface | CryptoWallet
  host?: string
  enableLogging?: boolean
  networkPreset?: NetworkPreset
  /** The app's domain, passed with every wallet call. */
  originator?: string
  /** False stops `init()` from advertising the host. */
  advertise?: boolean
  /** False uses `host` for everybody and never asks an overlay. A URL names the one overlay to use. */
  overlay?: boolean | string
  /** The identity key that each server must prove. Any other server's is pinned on first use. */
  serverIdentityKeysByHost?: Record<string, string>
  /** Carries the requests to MessageBox servers: by default the platform's, or Node's own HTTP client beside a `KeyWallet`. */
  fetch?: Fetch
  retry?: Partial<RetryOptions>
  timing?: Partial<Timing>
}

export interface Settings {
  networkPreset: NetworkPreset
  advertise: boolean
  overlay: boolean | string
  fetch?: Fetch
  retry: RetryOptions
  timing: Timing
}

const RETRY: RetryOptions = { attempts: 6, baseDelayMs: 200, maxDelayMs: 5000, deadlineMs: 60_000 }
const TIMING: Timing = {
  requestMs: 30_000,
  socketMs: 5000,
  heartbeatMs: 10_000,
  pollMs: 1000,
  resyncMs: 30_000,
  lookupMs: 5000,
  drainMs: 10_000,
}

export function readSettings(options: MessageBoxClientOptions): Settings {
  const { networkPreset = 'mainnet', advertise = true, overlay = true, fetch } = options
  if (fetch != null) checkFunction(fetch, 'fetch')
  if (!NETWORK_PRESETS.includes(networkPreset)) {
    throw new MessageBoxError('ERR_INVALID_PARAMETER', `networkPreset must be one of ${NETWORK_PRESETS.join(', ')}.`)
  }
  return {
    networkPreset,
    advertise,
    overlay: typeof overlay === 'boolean' ? overlay : checkHost(overlay, 'overlay'),
    fetch,
    retry: withDefaults(RETRY, options.retry, 'retry'),
    timing: withDefaults(TIMING, options.timing, 'timing'),
  }
}

function withDefaults<Numbers extends object>(defaults: Numbers, given: Partial<Numbers> = {}, group: string): Numbers {
  checkObject(given, group)
  const entries = Object.entries(defaults).map(([name, fallback]) => [
    name,
    checkPositive(given[name as keyof Numbers] ?? fallback, `${group}.${name}`),
  ])
  return Object.fromEntries(entries) as Numbers
}
