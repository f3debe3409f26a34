/** Keeps count of work under way, so that closing can wait for it. */
export class Pending {
  readonly #work = new Set<Promise<unknown>>()

  get size(): number {
    return this.#work.size
  }

  /** Returns a promise of its own, so that a failure which the caller ignores is still reported as unhandled. */
  track<Result>(work: Promise<Result>): Promise<Result> {
    this.#work.add(work)
    return work.finally(() => this.#work.delete(work))
  }

  async settledSoFar(): Promise<void> {
    await Promise.allSettled(this.#work)
  }

  /** Also waits for work that is added meanwhile. */
  async settled(): Promise<void> {
    while (this.#work.size > 0) await this.settledSoFar()
  }
}
