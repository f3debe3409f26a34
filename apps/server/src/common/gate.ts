/** Lets holders through in the order that they came, while their weights fit. One that is too heavy goes alone. */
export class Gate {
  private readonly waiting: { weight: number; admit: () => void }[] = []
  private held = 0

  constructor(private readonly capacity: number) {}

  async enter(weight = 1): Promise<void> {
    if (this.waiting.length === 0 && this.fits(weight)) this.held += weight
    else await new Promise<void>((admit) => this.waiting.push({ weight, admit }))
  }

  leave(weight = 1): void {
    this.held -= weight
    for (let [next] = this.waiting; next && this.fits(next.weight); [next] = this.waiting) {
      this.waiting.shift()
      this.held += next.weight
      next.admit()
    }
  }

  async run<T>(work: () => Promise<T>): Promise<T> {
    await this.enter()
    try {
      return await work()
    } finally {
      this.leave()
    }
  }

  private fits(weight: number): boolean {
    return this.held === 0 || this.held + weight <= this.capacity
  }
}
