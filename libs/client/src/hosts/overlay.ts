import {
  HTTPSOverlayBroadcastFacilitator,
  TopicBroadcaster,
  type SHIPBroadcasterConfig,
  type Transaction,
} from '@bsv/sdk'
import type { Context } from '../context'
import { toMessageBoxError } from '../errors'
import type { AdvertisementToken } from '../types/messages'
import { outpointOf, readAdvertisement } from './advertisement'
import { isPublicHost } from './public-host'
import { createResolver, SERVICE, type Resolver } from './resolver'

const TOPIC = 'tm_messagebox'
/** Each output costs a parse and a signature check, and anybody can add outputs. */
const MAX_OUTPUTS = 1000

/** Finds and publishes host advertisements. Nothing here is cached. */
export class Overlay {
  #resolver?: Resolver

  constructor(private readonly context: Context) {}

  get resolver(): Resolver {
    return (this.#resolver ??= createResolver(this.context))
  }

  set resolver(resolver: Resolver) {
    this.#resolver = resolver
  }

  get enabled(): boolean {
    return this.context.settings.overlay !== false
  }

  allows(host: string): boolean {
    return this.context.settings.networkPreset === 'local' || isPublicHost(host)
  }

  /** All that the identity signed, newest first, whether or not we may use their hosts. Throws without an answer. */
  async find(identityKey: string): Promise<AdvertisementToken[]> {
    if (!this.enabled) return []
    const answer = await this.#bounded('The overlay look-up failed', async () => {
      const { type, outputs } = await this.resolver.query({ service: SERVICE, query: { identityKey } })
      if (type !== 'output-list' || !Array.isArray(outputs)) throw new Error('the answer is not a list of outputs')
      return outputs.slice(0, MAX_OUTPUTS)
    })
    const tokens = await Promise.all(answer.map((output) => readAdvertisement(output, identityKey)))
    // Several overlay hosts may give the same output.
    const signed = tokens.filter((token) => token !== undefined)
    return [...new Map(signed.map((token) => [outpointOf(token), token])).values()]
  }

  /** `admits` says whether the overlay must take an output. Overlays answer before they know what was spent. */
  async submit(transaction: Transaction, { admits }: { admits: boolean }): Promise<void> {
    const { networkPreset, overlay } = this.context.settings
    const http = new HTTPSOverlayBroadcastFacilitator(undefined, true)
    // The `local` preset asks nobody where to send, which leaves the choice to the facilitator.
    const route: SHIPBroadcasterConfig =
      typeof overlay === 'string'
        ? { networkPreset: 'local', facilitator: { send: (_url, beef) => http.send(overlay, beef) } }
        : { networkPreset }
    const broadcaster = new TopicBroadcaster([TOPIC], {
      ...route,
      requireAcknowledgmentFromAnyHostForTopics: admits ? 'all' : [],
    })
    await this.#bounded(`The wallet made transaction ${transaction.id('hex')}, but no overlay took it`, async () => {
      const result = await broadcaster.broadcast(transaction)
      if (result.status !== 'success') throw new Error(result.description)
    })
  }

  async #bounded<Result>(failure: string, work: () => Promise<Result>): Promise<Result> {
    const { lifetime, settings } = this.context
    lifetime.throwIfEnded()
    const result = work()
    try {
      if (await lifetime.waitFor(result, settings.timing.requestMs)) return await result
      throw new Error('no answer in time')
    } catch (error) {
      throw toMessageBoxError(error, 'ERR_OVERLAY_UNAVAILABLE', failure, { retryable: true })
    }
  }
}
