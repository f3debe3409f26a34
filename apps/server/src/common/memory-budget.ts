import { Injectable } from '@nestjs/common'
import { Settings } from '../config/settings'

/** Transfers up to this size are not counted, so that large ones can never crowd them out. */
export const SMALL_BYTES = 64 * 1024

/** Bytes held for one peer. While it has `evict`, they are waiting on that peer and may be taken back. */
export interface Holding {
  bytes: number
  evict?: () => void
}

/** Bounds the memory of all large transfers together. When it runs out, the one that has dawdled longest goes. */
@Injectable()
export class MemoryBudget {
  private readonly holdings = new Set<Holding>()
  private used = 0

  constructor(private readonly settings: Settings) {}

  resize(holding: Holding, bytes: number): void {
    this.holdings.add(holding)
    this.used += bytes - holding.bytes
    holding.bytes = bytes
    for (const oldest of this.holdings) {
      if (this.used <= this.settings.MAX_TRANSFER_BYTES) return
      if (!oldest.evict) continue
      this.release(oldest)
      oldest.evict()
    }
  }

  release(holding: Holding): void {
    if (this.holdings.delete(holding)) this.used -= holding.bytes
    holding.bytes = 0
  }
}
