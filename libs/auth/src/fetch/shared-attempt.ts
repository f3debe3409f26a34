/** One piece of work for many callers. It is abandoned when the last of them gives up, so the next starts afresh. */
export class SharedAttempt<T> {
  readonly #controller = new AbortController()
  readonly #result: Promise<T>
  #waiting = 0
  #isSettled = false

  constructor(work: (signal: AbortSignal) => Promise<T>) {
    this.#result = work(this.#controller.signal).finally(() => (this.#isSettled = true))
  }

  get isOver(): boolean {
    return this.#isSettled || this.#controller.signal.aborted
  }

  join(signal: AbortSignal): Promise<T> {
    this.#waiting++
    signal.addEventListener('abort', () => {
      if (--this.#waiting === 0 && !this.#isSettled) this.#controller.abort(signal.reason)
    })
    return this.#result
  }
}
