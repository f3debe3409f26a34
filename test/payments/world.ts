import { PeerPayClient as PublishedPeerPayClient } from '@bsv/message-box-client'
import { afterAll, afterEach, beforeAll, vi } from 'vitest'
import { PeerPayClient, type PeerPayClientConfig } from 'bsv-messagebox/client'
import { MockChain, type ChainWallet } from '../support/mock-chain'
import { startServer, type Env, type TestServer } from '../support/server'

export const FUNDS = 100_000

export type Person = Awaited<ReturnType<World['person']>>

/** A chain, a server that trusts it, and people with real wallets. */
export class World {
  chain!: MockChain
  server!: TestServer
  readonly #cleanups: (() => Promise<unknown>)[] = []

  /** Lives as long as the spec file. */
  constructor(env: Env = {}) {
    beforeAll(async () => {
      this.chain = await MockChain.start()
      this.server = await startServer({ ...(await this.chain.serve()).env, ...env })
    })
    afterEach(async () => {
      vi.restoreAllMocks()
      for (const cleanup of this.#cleanups.splice(0).reverse()) await cleanup()
    })
    afterAll(async () => {
      await this.server.close()
      await this.chain.close()
    })
  }

  async person(satoshis = FUNDS, config: PeerPayClientConfig = {}) {
    const owner = await this.chain.wallet(satoshis)
    return { ...owner, key: owner.identityKey, client: this.client(owner, config) }
  }

  /** Another client on the same wallet, as after a restart. */
  client({ wallet }: Pick<ChainWallet, 'wallet'>, config: PeerPayClientConfig = {}) {
    const { tracker: chainTracker, broadcaster } = this.chain
    const defaults = {
      messageBoxHost: this.server.url,
      overlay: false,
      retry: { attempts: 1 },
      chainTracker,
      broadcaster,
    }
    const client = new PeerPayClient({ walletClient: wallet, ...defaults, ...config })
    this.#cleanups.push(() => client.close())
    return client
  }

  /** The published client leaves broadcasting to the wallet's monitor, which these wallets do not run. */
  published({ wallet }: Pick<ChainWallet, 'wallet'>) {
    const createAction = wallet.createAction.bind(wallet)
    vi.spyOn(wallet, 'createAction').mockImplementation((args) =>
      createAction({ ...args, options: { ...args.options, acceptDelayedBroadcast: false } }),
    )
    vi.spyOn(console, 'log').mockImplementation(() => undefined)
    const client = new PublishedPeerPayClient({ walletClient: wallet, messageBoxHost: this.server.url })
    Object.assign(client, { lookupResolver: { query: async () => ({ type: 'output-list', outputs: [] }) } })
    this.#cleanups.push(() => client.disconnectWebSocket())
    return client
  }

  async otherServer(env: Env) {
    const server = await startServer({ ...(await this.chain.serve()).env, ...env })
    this.#cleanups.push(() => server.close())
    return server
  }

  /** Returns a function that tells what miners have taken since now. */
  meter() {
    const before = this.chain.minerFees
    return () => this.chain.minerFees - before
  }
}

/** Requests to a path fail, before they are sent or after the server has acted, until the result is called. */
export function breakRoute(path: string, when: 'before' | 'after' = 'before') {
  const realFetch = globalThis.fetch
  const spy = vi.spyOn(globalThis, 'fetch').mockImplementation(async (url, init) => {
    if (!String(url).endsWith(path)) return realFetch(url, init)
    if (when === 'after') await (await realFetch(url, init)).arrayBuffer()
    throw new TypeError('fetch failed')
  })
  return () => spy.mockRestore()
}

export const withCode = (code: string) => ({ code })

export async function waiting({ client }: Pick<Person, 'client'>, messageBox = 'payment_inbox') {
  return (await client.listMessagesLite({ messageBox })).length
}

/** The one item that a list is expected to hold. */
export async function only<Item>(list: Promise<Item[]>): Promise<Item> {
  const items = await list
  if (items.length !== 1) throw new Error(`Expected one item, and found ${items.length}.`)
  return items[0]!
}
