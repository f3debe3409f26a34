import { endOfTurn } from '../common/end-of-turn'
import { ApiError } from '../common/errors'
import type { Driver, Sql } from './driver'

/** A kind of write whose items can share statements. */
export interface GroupedWrite<Item, Result> {
  /** Gives one result for each item. If it throws, each item is run again alone, so it must touch only the database. */
  apply(transaction: Sql, items: Item[]): Promise<Result[]>
  describe(item: Item): WriteCost
  /** True only where `apply` would write these with a single statement. */
  writesOnce?(items: Item[]): boolean
}

export interface WriteCost {
  locks: string[]
  rows: number
  bytes: number
  /** New bytes to store. Such a write is refused when the disk is nearly full. */
  growth?: number
}

interface Job extends WriteCost {
  kind: GroupedWrite<unknown, unknown>
  item: unknown
  /** Given out only after the commit. */
  result: unknown
  resolve(result: unknown): void
  reject(error: unknown): void
}

/** One commit's share keeps statements under both databases' limits on parameters. */
const COMMIT = { rows: 1000, bytes: 8 * 2 ** 20 }
const WAITING = { jobs: 20_000, bytes: 64 * 2 ** 20 }

/** Group commit: the writes that arrive during one transaction share the next. A lone write waits for nothing. */
export class WriteQueue {
  /** Told how many writes each commit held. */
  onCommit?: (writes: number) => void
  private readonly waiting: Job[] = []
  private waitingBytes = 0
  private draining?: Promise<void>

  constructor(private readonly driver: Driver) {}

  add<Item, Result>(kind: GroupedWrite<Item, Result>, item: Item): Promise<Result> {
    if (this.waiting.length >= WAITING.jobs || this.waitingBytes >= WAITING.bytes) {
      return Promise.reject(new ApiError('ERR_SERVER_BUSY', 'Too many writes are waiting.', { retryAfter: 1 }))
    }
    return new Promise((resolve, reject) => {
      const { locks, rows, bytes, growth } = kind.describe(item)
      this.waiting.push({ kind, item, result: undefined, locks, rows, bytes, growth, resolve, reject })
      this.waitingBytes += bytes
      this.draining ??= this.drain()
    })
  }

  async idle(): Promise<void> {
    while (this.draining) await this.draining
  }

  private async drain(): Promise<void> {
    do {
      // Lets the requests that are being read in this turn of the event loop join.
      await endOfTurn()
      await this.commit(this.takeGroup())
    } while (this.waiting.length > 0)
    this.draining = undefined
  }

  private takeGroup(): Job[] {
    let [count, rows, bytes] = [0, 0, 0]
    for (const job of this.waiting) {
      if (count > 0 && (rows + job.rows > COMMIT.rows || bytes + job.bytes > COMMIT.bytes)) break
      count++
      rows += job.rows
      bytes += job.bytes
    }
    this.waitingBytes -= bytes
    return this.waiting.splice(0, count)
  }

  private async requireRoom(jobs: Job[]): Promise<void> {
    const rows = jobs.reduce((sum, job) => sum + job.rows, 0)
    const growth = jobs.reduce((sum, job) => sum + (job.growth ?? 0), 0)
    if ((await this.driver.takeRoom?.(rows, growth)) === false) {
      throw new ApiError('ERR_STORAGE_FULL', undefined, { retryAfter: 30 })
    }
  }

  private async commit(jobs: Job[]): Promise<void> {
    try {
      await this.requireRoom(jobs)
      const locks = jobs.flatMap((job) => job.locks)
      await this.driver.transaction(locks, (transaction) => applyByKind(transaction, jobs), writesOnce(jobs))
      for (const job of jobs) job.resolve(job.result)
      this.onCommit?.(jobs.length)
    } catch (cause) {
      const error = this.driver.explain(cause)
      const failsThemAll = error instanceof ApiError && error.code === 'ERR_STORAGE_UNAVAILABLE'
      if (jobs.length === 1 || failsThemAll) for (const job of jobs) job.reject(error)
      // One bad write must not fail its neighbours.
      else for (const job of jobs) await this.commit([job])
    }
  }
}

async function applyByKind(transaction: Sql, jobs: Job[]): Promise<void> {
  for (const kind of kindsOf(jobs)) {
    const group = jobs.filter((job) => job.kind === kind)
    const results = await kind.apply(transaction, itemsOf(group))
    group.forEach((job, index) => (job.result = results[index]))
  }
}

function writesOnce(jobs: Job[]): boolean {
  const [kind, another] = kindsOf(jobs)
  return another === undefined && kind?.writesOnce?.(itemsOf(jobs)) === true
}

function kindsOf(jobs: Job[]): Set<Job['kind']> {
  return new Set(jobs.map((job) => job.kind))
}

function itemsOf(jobs: Job[]): unknown[] {
  return jobs.map((job) => job.item)
}
