import { endOfTurn } from '../common/end-of-turn'

const KEYS_A_QUERY = 1000

interface Request<Key, Value> {
  keys: Key[]
  resolve(values: Value[]): void
  reject(error: unknown): void
}

/** Look-ups that are made at the same moment share one query. They resolve in the order that they were made. */
export class GroupedRead<Key, Value> {
  private readonly waiting: Request<Key, Value>[] = []
  private reading = false

  /** `load` gives one value for each key. */
  constructor(private readonly load: (keys: Key[]) => Promise<Value[]>) {}

  read(keys: Key[]): Promise<Value[]> {
    return new Promise((resolve, reject) => {
      this.waiting.push({ keys, resolve, reject })
      if (!this.reading) void this.drain()
    })
  }

  private async drain(): Promise<void> {
    this.reading = true
    await endOfTurn()
    while (this.waiting.length > 0) {
      let total = 0
      const beyond = this.waiting.findIndex(({ keys }, index) => (total += keys.length) > KEYS_A_QUERY && index > 0)
      const group = this.waiting.splice(0, beyond === -1 ? this.waiting.length : beyond)
      try {
        const values = await this.load(group.flatMap(({ keys }) => keys))
        let next = 0
        for (const request of group) request.resolve(values.slice(next, (next += request.keys.length)))
      } catch (error) {
        for (const request of group) request.reject(error)
      }
    }
    this.reading = false
  }
}
