import {
  Beef,
  CachedKeyDeriver,
  P2PKH,
  PrivateKey,
  PublicKey,
  Random,
  Transaction,
  UnlockingScript,
  Utils,
} from '@bsv/sdk'
import type { Broadcaster, ChainTracker } from '@bsv/sdk'
import { MockServices, StorageKnex, Wallet, WalletStorageManager } from '@bsv/wallet-toolbox'
import knex, { type Knex } from 'knex'
import { ChainServices } from './chain-services'

export interface ChainWallet {
  wallet: Wallet
  privateKey: PrivateKey
  identityKey: string
  /** Spendable satoshis. */
  balance(): Promise<number>
}

export type PostOutcome = 'accepted' | 'double spend' | 'rejected'

const inMemory = (image?: Buffer): Knex =>
  knex({ client: 'better-sqlite3', connection: { filename: (image ?? ':memory:') as string }, useNullAsDefault: true })

const storageOn = (database: Knex): StorageKnex =>
  new StorageKnex({
    ...StorageKnex.createStorageBaseOptions('mock'),
    knex: database,
    feeModel: { model: 'sat/kb', value: 1 },
  })

let emptyStorage: Promise<Buffer> | undefined

/** Migrating takes most of the time that a new wallet does, so it is done once and the database is copied. */
async function migratedImage(): Promise<Buffer> {
  const database = inMemory()
  await storageOn(database).migrate('mock storage', PrivateKey.fromRandom().toPublicKey().toString())
  const connection = await database.client.acquireConnection()
  const image: Buffer = connection.serialize()
  await database.client.releaseConnection(connection)
  await database.destroy()
  return image
}

/**
 * Real wallets on the toolbox's mock chain, which checks scripts and double spends.
 * The mock refuses unmined parents and reposts, so this mines every transaction at once and, like the network, takes a repost.
 */
export class MockChain {
  /** For `Wallet` and `StorageKnex` objects built by hand. */
  readonly services = new MockServices(inMemory())
  readonly tracker: ChainTracker = this.services.tracker
  readonly broadcaster: Broadcaster = {
    broadcast: async (transaction) => {
      const [txid, outcome] = [transaction.id('hex'), await this.post(transaction)]
      if (outcome === 'accepted') return { status: 'success', txid, message: outcome }
      return {
        status: 'error',
        txid,
        code: outcome === 'double spend' ? 'DOUBLE_SPEND_ATTEMPTED' : 'REJECTED',
        description: outcome,
      }
    },
  }
  /** Every transaction that the chain has taken, other than those that funded wallets. */
  readonly transactions: Transaction[] = []
  /** What those transactions paid to miners. */
  minerFees = 0

  readonly #postToMock = this.services.postBeef.bind(this.services)
  readonly #cleanups: (() => Promise<void>)[] = [() => this.services.knex.destroy()]
  #turn: Promise<unknown> = Promise.resolve()

  static async start(): Promise<MockChain> {
    const chain = new MockChain()
    await chain.services.initialize()
    chain.services.postBeef = (beef, txids) => Promise.all(txids.map((txid) => chain.#postForWallet(beef, txid)))
    // The SDK trusts the first transaction of a block only after a hundred more.
    const height = chain.tracker.currentHeight.bind(chain.tracker)
    chain.tracker.currentHeight = async () => (await height()) + 100
    return chain
  }

  /** A wallet with storage of its own, holding `satoshis`. */
  async wallet(satoshis = 1_000_000, privateKey = PrivateKey.fromRandom()): Promise<ChainWallet> {
    const keyDeriver = new CachedKeyDeriver(privateKey)
    const { identityKey } = keyDeriver
    const storage = new WalletStorageManager(identityKey, await this.storage())
    await storage.makeAvailable()
    const wallet = new Wallet({ chain: 'mock', keyDeriver, storage, services: this.services })
    if (satoshis > 0) await this.fund(wallet, satoshis)
    return { wallet, privateKey, identityKey, balance: () => wallet.balance() }
  }

  /** Empty wallet storage on this chain, such as a `StorageServer` serves. */
  async storage(): Promise<StorageKnex> {
    const storage = storageOn(inMemory(await (emptyStorage ??= migratedImage())))
    await storage.makeAvailable()
    storage.setServices(this.services)
    this.#cleanups.unshift(() => storage.destroy())
    return storage
  }

  async fund(wallet: Wallet, satoshis: number): Promise<void> {
    const [derivationPrefix, derivationSuffix] = [Utils.toBase64(Random(16)), Utils.toBase64(Random(16))]
    const faucet = new CachedKeyDeriver(PrivateKey.fromRandom())
    const key: PublicKey = faucet.derivePublicKey(
      [2, '3241645161d8'],
      `${derivationPrefix} ${derivationSuffix}`,
      wallet.identityKey,
    )
    const funding = new Transaction()
    funding.addInput({
      sourceTXID: Utils.toHex(Random(32)),
      sourceOutputIndex: 0,
      unlockingScript: new UnlockingScript(),
    })
    const lockingScript = new P2PKH().lock(key.toAddress())
    funding.addOutput({ satoshis, lockingScript })
    const txid = funding.id('hex')
    await this.#inTurn(async () => {
      await this.services.storage.insertTransaction(txid, funding.toBinary())
      await this.services.storage.insertUtxo(
        txid,
        0,
        lockingScript.toBinary(),
        satoshis,
        this.services.hashOutputScript(lockingScript.toHex()),
      )
      await this.services.mineBlock()
    })
    funding.merklePath = (await this.services.getMerklePath(txid)).merklePath
    await wallet.internalizeAction({
      tx: funding.toAtomicBEEF(),
      outputs: [
        {
          outputIndex: 0,
          protocol: 'wallet payment',
          paymentRemittance: { derivationPrefix, derivationSuffix, senderIdentityKey: faucet.identityKey },
        },
      ],
      description: 'Funds for a test',
    })
  }

  /** Proves that a wallet's balance is real by spending nearly all of it. Returns the amount that the chain took. */
  async spendAll({ wallet }: Pick<ChainWallet, 'wallet'>, reserve = 100): Promise<number> {
    const satoshis = (await wallet.balance()) - reserve
    const lockingScript = new P2PKH().lock(PrivateKey.fromRandom().toAddress()).toHex()
    const outputs = [{ satoshis, lockingScript, outputDescription: 'Everything' }]
    const { txid } = await wallet.createAction({
      description: 'Spend everything',
      outputs,
      options: { acceptDelayedBroadcast: false },
    })
    if (!(await this.knows(txid ?? ''))) throw new Error('The chain did not take the spend')
    return satoshis
  }

  async mine(): Promise<void> {
    await this.#inTurn(() => this.services.mineBlock())
  }

  async knows(txid: string): Promise<boolean> {
    return (await this.services.storage.getTransaction(txid)) !== undefined
  }

  /** Takes and mines a transaction, after any ancestors that it carries. */
  post(transaction: Transaction): Promise<PostOutcome> {
    return this.#inTurn(() => this.#post(transaction))
  }

  /** Starts a Block Headers Service and an ARC broadcaster for this chain, at one loopback `url`. */
  async serve(): Promise<ChainServices> {
    const services = await ChainServices.start(this)
    this.#cleanups.unshift(() => services.close())
    return services
  }

  async close(): Promise<void> {
    for (const cleanup of this.#cleanups) await cleanup()
  }

  async #post(transaction: Transaction): Promise<PostOutcome> {
    const txid = transaction.id('hex')
    if (await this.knows(txid)) return 'accepted'
    let fee = -transaction.outputs.reduce((sum, output) => sum + (output.satoshis ?? 0), 0)
    for (const { sourceTXID, sourceTransaction, sourceOutputIndex } of transaction.inputs) {
      const sourceId = sourceTXID ?? sourceTransaction?.id('hex') ?? ''
      if (sourceTransaction?.inputs.length && !(await this.knows(sourceId))) await this.#post(sourceTransaction)
      const coin = await this.services.storage.getUtxo(sourceId, sourceOutputIndex)
      if (!coin) return 'rejected'
      if (coin.spentByTxid) return 'double spend'
      fee += Number(coin.satoshis)
    }
    const beef = new Beef()
    beef.mergeRawTx(transaction.toBinary())
    const [result] = await this.#postToMock(beef, [txid])
    if (result?.status !== 'success') return 'rejected'
    await this.services.mineBlock()
    this.transactions.push(transaction)
    this.minerFees += fee
    return 'accepted'
  }

  async #postForWallet(beef: Beef, txid: string): Promise<Awaited<ReturnType<MockServices['postBeef']>>[number]> {
    const transaction = beef.findAtomicTransaction(txid)
    const outcome = transaction ? await this.post(transaction) : 'rejected'
    const status = outcome === 'accepted' ? 'success' : 'error'
    return { name: 'mock chain', status, txidResults: [{ txid, status, doubleSpend: outcome === 'double spend' }] }
  }

  #inTurn<Result>(work: () => Promise<Result>): Promise<Result> {
    const result = this.#turn.then(work)
    this.#turn = result.catch(() => undefined)
    return result
  }
}
