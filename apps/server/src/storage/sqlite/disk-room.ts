import { stat, statfs } from 'node:fs/promises'
import type { Sql } from '../driver'

/** Others write to the same disk, so a measurement is believed for only this long. */
const FRESH_MS = 1000
/** Any write changes whole pages of tables and indexes, and each passes through the log. */
const COMMIT_BYTES = 32 * 1024
const ROW_BYTES = 8 * 1024

interface Pages {
  size: number
  total: number
  free: number
}

/** Stops the database from growing while there is still room to acknowledge. Called only between transactions. */
export class DiskRoom {
  /** What may be written before the disk is asked again. */
  private allowance = 0
  private measuredAt = -Infinity
  /** True from emptying the log to the next write, when measuring again would find no more. */
  private logIsEmpty = false

  constructor(
    private readonly file: string,
    private readonly writer: Sql,
    private readonly reserveBytes: number,
  ) {}

  /** False where a commit that stores `growth` new bytes does not fit. One that stores none may always try. */
  async take(rows: number, growth: number): Promise<boolean> {
    const cost = COMMIT_BYTES + rows * ROW_BYTES + growth
    if (performance.now() - this.measuredAt > FRESH_MS) await this.measure()
    if (cost > this.allowance && !this.logIsEmpty) {
      this.logIsEmpty = await this.emptyLog()
      await this.measure()
    }
    if (growth > 0 && cost > this.allowance) return false
    this.allowance -= cost
    this.logIsEmpty = false
    return true
  }

  private async measure(): Promise<void> {
    this.measuredAt = performance.now()
    // Where the system cannot tell, SQLite's own refusal is the only limit.
    this.allowance = await this.readAllowance().catch(() => Infinity)
  }

  private async readAllowance(): Promise<number> {
    const [disk, database, log, [pages]] = await Promise.all([
      statfs(this.file),
      stat(this.file),
      stat(`${this.file}-wal`),
      this.writer.query<Pages>(
        `SELECT page_size AS size, page_count AS total, freelist_count AS free
         FROM pragma_page_size, pragma_page_count, pragma_freelist_count`,
      ),
    ])
    if (!pages || disk.blocks === 0) return Infinity
    const reserve = Math.min(this.reserveBytes, (disk.blocks * disk.bsize) / 4)
    // Pages that are still only in the log will make the file grow.
    const unclaimed = disk.bavail * disk.bsize - Math.max(0, pages.total * pages.size - database.size)
    const spare = unclaimed + (this.logIsEmpty ? log.size : 0)
    // Acknowledging frees pages inside the file, which the disk never sees.
    const reusable = pages.free * pages.size

    const forGood = reusable + Math.max(0, Math.min(unclaimed, spare - reserve))
    // A write is in the log and in the file at once. The log may borrow half of the reserve.
    const forLog = spare - reserve / 2
    return Math.min(forGood, forLog, (forLog + reusable) / 2)
  }

  /** The log's file keeps its size, so that no other program can take the room that acknowledgements need. */
  private async emptyLog(): Promise<boolean> {
    const [outcome] = await this.writer.query<{ busy: number }>('PRAGMA wal_checkpoint(RESTART)').catch(() => [])
    return outcome?.busy === 0
  }
}
