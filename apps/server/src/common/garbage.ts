import { getHeapStatistics, setFlagsFromString } from 'node:v8'
import { runInNewContext } from 'node:vm'

const LOOK_EVERY_BYTES = 2 * 2 ** 20
const TOLERATED_BYTES = 32 * 2 ** 20

/**
 * Each large transfer leaves several times its size in garbage, and where the machine has the memory, V8 lets hundreds
 * of MiB pile up. This collects sooner. Small messages never come here.
 */
export class Garbage {
  private collect?: () => void
  private sinceLook = 0
  /** The least that has been in use since the last collection. */
  private live = inUse()

  noteTransfer(bytes: number): void {
    this.sinceLook += bytes
    if (this.sinceLook < LOOK_EVERY_BYTES) return
    this.sinceLook = 0
    const used = inUse()
    this.live = Math.min(this.live, used)
    // A large heap takes long to collect, so it is allowed more.
    if (used - this.live < Math.max(TOLERATED_BYTES, this.live / 4)) return
    this.collect ??= exposeCollector()
    this.collect()
    this.live = inUse()
  }
}

function inUse(): number {
  const { used_heap_size: heap, external_memory: buffers } = getHeapStatistics()
  return heap + buffers
}

function exposeCollector(): () => void {
  setFlagsFromString('--expose-gc')
  return runInNewContext('gc') as () => void
}
