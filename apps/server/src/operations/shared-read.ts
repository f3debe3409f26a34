/** A read for probes and scrapes: those that come together share one, and none waits for a database that hangs. */
export class SharedRead<Result> {
  private underWay?: Promise<Result>

  constructor(
    private readonly load: () => Promise<Result>,
    private readonly patienceMs: number,
  ) {}

  read(): Promise<Result> {
    return (this.underWay ??= this.loadInTime())
  }

  /** A read that is overdue stays the current one until it ends, so that no more pile up behind it. */
  private loadInTime(): Promise<Result> {
    return new Promise((resolve, reject) => {
      const timer = setTimeout(() => reject(new Error(`No answer in ${this.patienceMs} ms`)), this.patienceMs).unref()
      this.load()
        .finally(() => {
          clearTimeout(timer)
          this.underWay = undefined
        })
        .then(resolve, reject)
    })
  }
}
