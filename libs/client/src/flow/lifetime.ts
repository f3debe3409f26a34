import { MessageBoxError } from '../errors'

/** A span of work that can be ended, taking its timers, requests and inner spans with it. */
export class Lifetime {
  #ended = false
  readonly #cleanups = new Set<() => void>()

  get ended(): boolean {
    return this.#ended
  }

  /** Returns a function that takes the clean-up back. */
  onEnd(cleanup: () => void): () => void {
    if (this.#ended) cleanup()
    else this.#cleanups.add(cleanup)
    return () => this.#cleanups.delete(cleanup)
  }

  /** A span that ends with this one, or sooner. */
  child(): Lifetime {
    const child = new Lifetime()
    child.onEnd(this.onEnd(() => child.end()))
    return child
  }

  end(): void {
    if (this.#ended) return
    this.#ended = true
    for (const cleanup of this.#cleanups) cleanup()
    this.#cleanups.clear()
  }

  untilEnd(): Promise<void> {
    return new Promise((resolve) => this.onEnd(resolve))
  }

  throwIfEnded(): void {
    if (this.#ended) throw new MessageBoxError('ERR_CLIENT_CLOSED', 'The client is closed.')
  }

  /** Resolves after `ms`, at the end, or when `signal` fires. */
  sleep(ms: number, signal?: AbortSignal): Promise<void> {
    const nap = this.child()
    const wake = (): void => nap.end()
    const timer = setTimeout(wake, signal?.aborted ? 0 : ms)
    signal?.addEventListener('abort', wake)
    nap.onEnd(() => {
      clearTimeout(timer)
      signal?.removeEventListener('abort', wake)
    })
    return nap.untilEnd()
  }

  /** Waits for `work` to settle, but no longer than `ms` or the end. Tells whether it settled. */
  async waitFor(work: Promise<unknown>, ms: number): Promise<boolean> {
    const wait = this.child()
    const settled = Promise.allSettled([work]).then(() => true)
    const result = await Promise.race([settled, wait.sleep(ms).then(() => false)])
    wait.end()
    return result
  }

  /** Runs `work` with a signal that fires at the end. Each run has its own, as Node warns of a crowded signal. */
  async abortable<Result>(work: (signal: AbortSignal) => Promise<Result>): Promise<Result> {
    const controller = new AbortController()
    const release = this.onEnd(() => controller.abort())
    try {
      return await work(controller.signal)
    } finally {
      release()
    }
  }
}
