import { setTimeout as sleep } from 'node:timers/promises'
import { Injectable, type BeforeApplicationShutdown, type OnApplicationBootstrap } from '@nestjs/common'
import { Chore } from '../../common/chore'
import { Log } from '../../common/log'
import { Settings } from '../../config/settings'
import { RetentionStore, type Candidate, type Position } from './retention.store'

const MINUTE_MS = 60_000
const DAY_MS = 24 * 60 * MINUTE_MS
const BETWEEN_SWEEPS_MS = 30 * MINUTE_MS
const BETWEEN_BATCHES_MS = 10
/** Outlasts the pause, so that one process of a cluster sweeps for as long as it lives. */
const LEASE_MS = BETWEEN_SWEEPS_MS + 5 * MINUTE_MS
/** What one step looks at, and so the most that it adds to a commit. */
const BATCH = { messages: 200, bytes: 4 * 2 ** 20 }
const START: Position = { recipient: '', messageBox: '', sequence: 0 }

/** Money travels in the bodies of these boxes, where the server cannot see it. Too wide a match only keeps more. */
const MONEY_BOX = /payment|token|remittance/i

/** Deletes messages that have waited longer than `RETENTION_DAYS`, except any that may carry money. */
@Injectable()
export class RetentionService implements OnApplicationBootstrap, BeforeApplicationShutdown {
  private readonly sweeping: Chore
  private position = START
  private deleted = 0
  private leasedAt?: number

  constructor(
    private readonly settings: Settings,
    private readonly store: RetentionStore,
    private readonly log: Log,
  ) {
    this.sweeping = new Chore('Deleting expired messages', BETWEEN_SWEEPS_MS, () => this.step(), log)
  }

  onApplicationBootstrap(): void {
    this.sweeping.wake()
  }

  async beforeApplicationShutdown(): Promise<void> {
    await this.sweeping.stop()
    if (this.leasedAt === undefined) return
    await this.store.release().catch((error: unknown) => this.log.error('Releasing the retention lease failed', error))
  }

  private async step(): Promise<boolean> {
    await sleep(BETWEEN_BATCHES_MS)
    if (!(await this.holdLease())) return false
    const candidates = await this.store.after(this.position, BATCH.messages)
    if (candidates.length === 0) return this.endSweep()

    const { expired, last } = this.choose(candidates)
    if (expired.length > 0) this.deleted += await this.store.remove(expired)
    this.position = last
    return true
  }

  private choose(candidates: Candidate[]): { expired: Candidate[]; last: Position } {
    const cutoff = Date.now() - this.settings.RETENTION_DAYS * DAY_MS
    const expired: Candidate[] = []
    let [last, bytes] = [this.position, 0]
    for (const candidate of candidates) {
      last = candidate
      if (candidate.createdAt >= cutoff || this.isKept(candidate)) continue
      expired.push(candidate)
      if ((bytes += candidate.size) >= BATCH.bytes) break
    }
    return { expired, last }
  }

  private isKept({ paid, messageBox }: Candidate): boolean {
    return paid === 1 || MONEY_BOX.test(messageBox) || this.settings.RETENTION_KEEP_BOXES.includes(messageBox)
  }

  /** The lease only saves work. Two processes that both sweep still delete and count each message once. */
  private async holdLease(): Promise<boolean> {
    const now = Date.now()
    if (this.leasedAt !== undefined && now - this.leasedAt < MINUTE_MS) return true
    this.leasedAt = (await this.store.lease(now + LEASE_MS)) ? now : undefined
    return this.leasedAt !== undefined
  }

  private endSweep(): false {
    if (this.deleted > 0) this.log.info('Expired messages were deleted', { messages: this.deleted })
    this.position = START
    this.deleted = 0
    return false
  }
}
