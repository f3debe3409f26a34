import type { WalletInterface } from '@bsv/sdk'
import type { WalletStorageManager } from '@bsv/wallet-toolbox-client'
import { Injectable, type BeforeApplicationShutdown, type OnApplicationBootstrap } from '@nestjs/common'
import { KeyWallet, within } from 'bsv-messagebox/auth'
import { Log } from '../../common/log'
import { Settings } from '../../config/settings'
import { Database } from '../../storage/database'
import { backoffMs, JobRunner, type Conclusion, type Job, type JobKind } from '../../storage/job-runner'
import { FeeLedger, type Fee } from './fee-ledger'

const TIMEOUT_MS = 60_000
const LONGEST_PAUSE_MS = 15 * 60_000

/** Hands each fee in the ledger to the wallet storage at `WALLET_STORAGE_URL`, and never gives one up. */
@Injectable()
export class FeeCollector implements JobKind, OnApplicationBootstrap, BeforeApplicationShutdown {
  readonly name = 'Collecting fees'
  readonly table = 'delivery_fees'
  readonly concurrency = 1
  private readonly runner: JobRunner
  private storage?: Promise<WalletStorageManager>

  constructor(
    private readonly settings: Settings,
    private readonly wallet: KeyWallet,
    private readonly ledger: FeeLedger,
    private readonly log: Log,
    database: Database,
  ) {
    this.runner = new JobRunner(this, database, log)
  }

  onApplicationBootstrap(): void {
    if (this.settings.WALLET_STORAGE_URL) this.runner.start()
  }

  beforeApplicationShutdown(): Promise<void> {
    return this.runner.stop()
  }

  async attempt({ id, attempts }: Job, signal: AbortSignal): Promise<Conclusion> {
    const fee = (await this.ledger.find(String(id))) as Fee
    const { outpoint, satoshis } = fee
    try {
      await within({ timeout: TIMEOUT_MS, signal }, 'the wallet storage', () => this.collect(fee))
      this.log.info('Collected a delivery fee', { outpoint, satoshis })
      return (transaction) => this.ledger.markCollected(transaction, outpoint)
    } catch (error) {
      // The storage may have restarted and forgotten the session.
      this.storage = undefined
      const reason = (error instanceof Error ? error.message : String(error)).replace(/\p{Cc}/gu, ' ').slice(0, 200)
      this.log.warn('A delivery fee was not collected, and stays in the ledger', { outpoint, attempts, reason })
      const dueAt = Date.now() + backoffMs(attempts, LONGEST_PAUSE_MS)
      return (transaction) => this.ledger.postpone(transaction, outpoint, dueAt, reason)
    }
  }

  /** Safe to repeat: the storage takes an output that it already holds as a no-op. */
  private async collect(fee: Fee): Promise<void> {
    if (fee.payee !== this.wallet.identityKey) throw new Error('It was paid to an earlier SERVER_PRIVATE_KEY.')
    const storage = await (this.storage ??= this.connect())
    const { accepted, notDelayedResults } = await storage.internalizeAction(await this.ledger.actionFor(fee))
    if (!accepted) throw new Error('The wallet storage did not accept it.')
    // A storage may broadcast the transaction itself. If that fails it keeps no output, yet says `accepted`.
    const failure = notDelayedResults?.find(({ status }) => status !== 'success')
    if (failure) throw new Error(`The wallet storage could not broadcast it (${failure.status}).`)
  }

  /** A whole `Wallet` would only check again what the server has checked, and against public hosts. */
  private async connect(): Promise<WalletStorageManager> {
    const toolbox = await import('@bsv/wallet-toolbox-client')
    // The client needs its wallet only to authenticate.
    const client = new toolbox.StorageClient(
      this.wallet as unknown as WalletInterface,
      this.settings.WALLET_STORAGE_URL as string,
    )
    const storage = new toolbox.WalletStorageManager(this.wallet.identityKey, client)
    await storage.makeAvailable()
    return storage
  }
}
