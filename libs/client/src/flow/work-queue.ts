import { MessageBoxError } from '../errors'

const MAX_WAITING = 100_000

export interface Job<Item, Result> {
  item: Item
  resolve(result: Result): void
  reject(error: unknown): void
}

/**
 * Works in rounds, one at a time: what arrives during a round makes up the next. There is no timer, so a lone job
 * never waits. Where `work` throws, the jobs that it has not settled fail with that error.
 */
export class WorkQueue<Item, Result> {
  #waiting: Job<Item, Result>[] = []
  #running?: Promise<void>

  constructor(private readonly work: (jobs: Job<Item, Result>[]) => Promise<void>) {}

  add(item: Item): Promise<Result> {
    return new Promise((resolve, reject) => {
      if (this.#waiting.length >= MAX_WAITING) {
        throw new MessageBoxError('ERR_QUEUE_FULL', `${MAX_WAITING} calls are already waiting.`, { retryable: true })
      }
      this.#waiting.push({ item, resolve, reject })
      this.#running ??= this.#run()
    })
  }

  /** Resolves when nothing is waiting or under way. */
  async idle(): Promise<void> {
    await this.#running
  }

  async #run(): Promise<void> {
    // Lets the calls of one turn share the first round.
    await Promise.resolve()
    while (this.#waiting.length > 0) {
      const jobs = this.#waiting
      this.#waiting = []
      try {
        await this.work(jobs)
      } catch (error) {
        for (const job of jobs) job.reject(error)
      }
    }
    this.#running = undefined
  }
}
