import { Beef, PushDrop, Transaction, type CreateActionOutput, type WalletInterface } from '@bsv/sdk'
import { fromHex, fromUtf8, toNumbers } from 'bsv-messagebox/auth'
import { checkHost, checkIdentityKey } from '../checks'
import type { Context } from '../context'
import { MessageBoxError, toMessageBoxError } from '../errors'
import type { Purse } from '../payments/purse'
import type { AdvertisementToken } from '../types/messages'
import { ADVERTISEMENT_KEY_ID as KEY_ID, ADVERTISEMENT_PROTOCOL as PROTOCOL, outpointOf } from './advertisement'
import type { Directory } from './directory'
import type { Overlay } from './overlay'

const BASKET = 'overlay advertisements'
const UNLOCKING_SCRIPT_BYTES = 73

/** Makes, finds and revokes host advertisements. */
export class Advertiser {
  #advertising?: Promise<void>
  #advertised = false

  constructor(
    private readonly context: Context,
    private readonly overlay: Overlay,
    private readonly directory: Directory,
    private readonly purse: Purse,
  ) {}

  /** Asks the overlay anew, and gives the signed advertisements whose hosts may be used. */
  async query(identityKey?: string, host?: string): Promise<AdvertisementToken[]> {
    const key = checkIdentityKey(identityKey ?? (await this.context.identity.key()), 'identityKey')
    const wanted = host?.trim() ? checkHost(host) : undefined
    try {
      const tokens = await this.overlay.find(key)
      const hosts = tokens.map((token) => token.host)
      this.directory.remember(key, hosts)
      return tokens.filter((token) => this.overlay.allows(token.host) && (wanted ?? token.host) === token.host)
    } catch (error) {
      this.#report(key, 'lookup', error)
      return []
    }
  }

  /** Advertises `host`, and in the same transaction revokes the earlier advertisements that the wallet holds. */
  async anoint(spelling: string): Promise<{ txid: string }> {
    const host = checkHost(spelling)
    if (!this.overlay.allows(host)) {
      const reason = 'outside the local preset, senders use only public HTTPS hosts'
      throw new MessageBoxError('ERR_INVALID_HOST', `${host} cannot be advertised: ${reason}.`)
    }
    const wallet = this.#wallet()
    const { identity } = this.context
    const identityKey = await identity.key()
    // Where the overlay does not answer this throws, before anything is spent.
    const earlier = await this.overlay.find(identityKey)

    const { replaced, transaction } = await askWallet(async () => {
      const { outputs } = await wallet.listOutputs({ basket: BASKET, limit: 10_000 }, identity.originator)
      const held = new Set(outputs.filter(({ spendable }) => spendable).map(({ outpoint }) => outpoint))
      const replaced = earlier.filter((token) => held.has(outpointOf(token)))
      const fields = [toNumbers(fromHex(identityKey)), toNumbers(fromUtf8(host))]
      const script = await new PushDrop(wallet, identity.originator).lock(fields, PROTOCOL, KEY_ID, 'anyone', true)
      const output = {
        basket: BASKET,
        lockingScript: script.toHex(),
        satoshis: 1,
        outputDescription: 'MessageBox host',
      }
      return { replaced, transaction: await this.#transact('Advertise a MessageBox host', replaced, [output]) }
    })
    this.#advertised = true
    await this.overlay.submit(transaction, { admits: true })
    const others = earlier.filter((token) => !replaced.includes(token)).map((token) => token.host)
    this.directory.remember(identityKey, [host, ...others])
    return { txid: transaction.id('hex') }
  }

  async revoke(token: AdvertisementToken): Promise<{ txid: string }> {
    if (token?.beef == null || typeof token.txid !== 'string') {
      throw new MessageBoxError('ERR_INVALID_PARAMETER', 'Give one of the tokens from queryAdvertisements.')
    }
    const transaction = await askWallet(() => this.#transact('Revoke a MessageBox host', [token], []))
    await this.overlay.submit(transaction, { admits: false })
    this.#advertised = false
    this.directory.forget(await this.context.identity.key())
    return { txid: transaction.id('hex') }
  }

  /** Advertises the configured host if the overlay answers that there is no advertisement. Never fails. */
  async advertiseIfNone(identityKey: string): Promise<void> {
    const { settings, identity } = this.context
    const possible = this.overlay.enabled && identity.holdsCoins && this.overlay.allows(this.directory.home)
    if (!settings.advertise || !possible || this.#advertised) return
    await (this.#advertising ??= this.overlay
      .find(identityKey)
      .then(async (tokens) => {
        if (!tokens.some(({ host }) => this.overlay.allows(host))) await this.anoint(this.directory.home)
      })
      .catch((error: unknown) => this.#report(identityKey, 'advertise', error))
      .finally(() => (this.#advertising = undefined)))
  }

  async #transact(
    description: string,
    spent: AdvertisementToken[],
    outputs: CreateActionOutput[],
  ): Promise<Transaction> {
    const [wallet, { originator }] = [this.#wallet(), this.context.identity]
    const sources = new Beef()
    for (const { beef } of spent) sources.mergeBeef(Beef.fromBinary(beef))
    const inputs = spent.map((token) => ({
      outpoint: outpointOf(token),
      unlockingScriptLength: UNLOCKING_SCRIPT_BYTES,
      inputDescription: 'Revoked MessageBox host',
    }))
    const spending = inputs.length > 0 ? { inputs, inputBEEF: sources.toBinary() } : {}
    const unlocker = new PushDrop(wallet, originator).unlock(PROTOCOL, KEY_ID, 'anyone')
    const { tx } = await this.purse.transact({ description, ...spending, outputs, unlock: unlocker.sign })
    return Transaction.fromAtomicBEEF(tx)
  }

  #wallet(): WalletInterface {
    if (this.overlay.enabled) return this.context.identity.walletWithCoins('advertise or revoke a host')
    throw new MessageBoxError('ERR_INVALID_PARAMETER', 'Advertisements need an overlay, and `overlay` is false.')
  }

  #report(identityKey: string, operation: 'lookup' | 'advertise', cause: unknown): void {
    const error = toMessageBoxError(cause, 'ERR_OVERLAY_UNAVAILABLE', 'The overlay failed')
    this.context.events.emit('overlayFailed', { identityKey, operation, error })
  }
}

function askWallet<Result>(work: () => Promise<Result>): Promise<Result> {
  return work().catch((error: unknown) => {
    throw toMessageBoxError(error, 'ERR_WALLET', 'The wallet did not make the transaction')
  })
}
