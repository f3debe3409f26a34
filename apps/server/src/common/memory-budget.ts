import { Injectable } from '@nestjs/common'
import { Settings } from '../config/settings'
import { Garbage } from './garbage'

/** Transfers up to this size have a pool of their own, so that large ones can never crowd them out. */
export const SMALL_BYTES = 64 * 1024
/** This much is not counted at all: the connection itself costs more. */
export const TRIFLE_BYTES = 4 * 1024
/** What a chunk or a packet costs beside its content, which matters where a peer sends a byte at a time. */
export const PIECE_BYTES = 256

const SMALL_POOL_BYTES = 32 * 2 ** 20

/** Bytes held for one peer. While it has `evict`, they are waiting on that peer and may be taken back. */
export interface Holding {
  bytes: number
  evict?: () => void
}

class Pool {
  private readonly holdings = new Set<Holding>()
  private used = 0

  constructor(private readonly capacity: number) {}

  resize(holding: Holding, bytes: number): void {
    this.holdings.add(holding)
    this.used += bytes - holding.bytes
    holding.bytes = bytes
    for (const oldest of this.holdings) {
      if (this.used <= this.capacity) return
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

/** Bounds the memory of all transfers together. When it runs out, the one that has dawdled longest goes. */
@Injectable()
export class MemoryBudget {
  private readonly small = new Pool(SMALL_POOL_BYTES)
  private readonly large: Pool
  private readonly garbage = new Garbage()

  constructor(settings: Settings) {
    this.large = new Pool(settings.MAX_TRANSFER_BYTES)
  }

  resize(holding: Holding, bytes: number): void {
    if (bytes <= TRIFLE_BYTES) return this.release(holding)
    if (bytes > SMALL_BYTES) this.garbage.noteTransfer(Math.max(0, bytes - holding.bytes))
    if (this.poolFor(bytes) !== this.poolFor(holding.bytes)) this.release(holding)
    this.poolFor(bytes).resize(holding, bytes)
  }

  release(holding: Holding): void {
    if (holding.bytes > 0) this.poolFor(holding.bytes).release(holding)
  }

  /** Called before a large body is worked on, since those that waited in line bring no new bytes. */
  makeRoomFor(bytes: number): void {
    this.garbage.noteTransfer(bytes)
  }

  private poolFor(bytes: number): Pool {
    return bytes > SMALL_BYTES ? this.large : this.small
  }
}
