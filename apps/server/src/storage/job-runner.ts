import { Chore } from '../common/chore'
import type { Log } from '../common/log'
import type { Database } from './database'
import type { Sql } from './driver'

/** Short, so that a dead process's jobs are soon taken over. A live one renews its leases at every pause. */
const LEASE_MS = 5000
const PAUSE_MS = 1000

/** A row of a table that also has the columns `due_at` and `attempts`. */
export interface Job {
  id: string | number
  /** Counting this one. */
  attempts: number
}

/** The write that ends an attempt: it deletes the row, or sets its `due_at`. */
export type Conclusion = (transaction: Sql) => Promise<unknown>

export interface JobKind {
  name: string
  table: string
  concurrency: number
  /** Should end soon after `stopping` is aborted. If it throws, the job is due again when its lease ends. */
  attempt(job: Job, stopping: AbortSignal): Promise<Conclusion>
}

/** Works through the due rows of a table, beside any other nodes that do the same. Each is done at least once. */
export class JobRunner {
  private readonly held = new Set<Job['id']>()
  private readonly attempts = new Set<Promise<void>>()
  private readonly stopping = new AbortController()
  private readonly claiming: Chore
  private readonly renewing: Chore
  private expecting = false

  constructor(
    private readonly kind: JobKind,
    private readonly database: Database,
    private readonly log: Log,
  ) {
    this.claiming = new Chore(kind.name, PAUSE_MS, () => this.claim(), log)
    this.renewing = new Chore(kind.name, PAUSE_MS, () => this.renew(), log)
  }

  start(): void {
    this.claiming.wake()
    this.renewing.wake()
  }

  /** May be called from the write that adds the jobs: the claim is a write too, and so comes after that commit. */
  expectJobs(): void {
    this.expecting = true
    this.claiming.wake()
  }

  async stop(): Promise<void> {
    await this.claiming.stop()
    // An attempt that is nearly done may finish, or the next start would do it again.
    const grace = setTimeout(() => this.stopping.abort(), PAUSE_MS)
    await Promise.all(this.attempts)
    clearTimeout(grace)
    await this.renewing.stop()
  }

  private async claim(): Promise<boolean> {
    const { table, concurrency } = this.kind
    const room = concurrency - this.attempts.size
    if (room === 0) return false
    const due = `SELECT id FROM ${table} WHERE due_at <= ? ORDER BY due_at LIMIT ?`
    // An idle runner only reads, and so leaves the write queue alone.
    if (!this.expecting && (await this.database.read((sql) => sql.query(due, [Date.now(), 1]))).length === 0)
      return false
    this.expecting = false

    const jobs = await this.database.write((transaction) =>
      transaction.query<Job>(
        `WITH due AS MATERIALIZED (${due} ${transaction.skipLocked})
         UPDATE ${table} SET due_at = ?, attempts = attempts + 1 WHERE id IN (SELECT id FROM due)
         RETURNING id, attempts`,
        [Date.now(), room, Date.now() + LEASE_MS],
      ),
    )
    // After a stall, a lease of our own may have run out.
    for (const job of jobs.filter(({ id }) => !this.held.has(id))) {
      const attempt = this.run(job).finally(() => {
        this.attempts.delete(attempt)
        this.claiming.wake()
      })
      this.attempts.add(attempt)
    }
    return false
  }

  private async run(job: Job): Promise<void> {
    this.held.add(job.id)
    try {
      const conclusion = await this.kind.attempt(job, this.stopping.signal).finally(() => this.held.delete(job.id))
      await this.database.write(conclusion)
    } catch (error) {
      if (!this.stopping.signal.aborted) this.log.error(`${this.kind.name} failed`, error)
    }
  }

  private async renew(): Promise<boolean> {
    const ids = [...this.held]
    if (ids.length === 0) return false
    // Writes keep their order, so this cannot undo the conclusion of a job that is held now.
    await this.database.write((transaction) =>
      transaction.query(
        `UPDATE ${this.kind.table} SET due_at = ? WHERE due_at IS NOT NULL AND id IN (${ids.map(() => '?').join()})`,
        [Date.now() + LEASE_MS, ...ids],
      ),
    )
    return false
  }
}

/** One second, doubling with each attempt up to `longestMs`, and up to a quarter more so that retries spread out. */
export function backoffMs(attempts: number, longestMs: number): number {
  return Math.round(Math.min(1000 * 2 ** (attempts - 1), longestMs) * (1 + Math.random() / 4))
}
