/** Runs tasks one at a time, in the order given. A task that fails does not stop the next. */
export class Sequence {
  /** The tasks that have not finished. */
  length = 0
  #last: Promise<unknown> = Promise.resolve()

  run<T>(task: () => Promise<T>): Promise<T> {
    const result = this.#last.then(task)
    const finish = (): number => this.length--
    this.length++
    this.#last = result.then(finish, finish)
    return result
  }
}
