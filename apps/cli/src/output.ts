import { EXIT } from './failure'
import type { Progress } from '../../server/src/maintenance/progress'
import { printable } from './printable'

/** A terminal's one line is redrawn often; a log gets a new line now and then. */
const PROGRESS_MS = process.stderr.isTTY ? 200 : 2000
const CLEAR_LINE = '\r\x1b[K'

/** Results go to standard output and all else to standard error. Only `raw` lets a control character through. */
export class Output {
  private progressAt = Date.now()
  private progressShown = false

  constructor(private readonly wantsJson: () => boolean) {}

  get json(): boolean {
    return this.wantsJson()
  }

  /** `value` on one line with `--json`, and `lines` without. */
  result(value: unknown, lines: string[]): Promise<void> {
    return this.lines(this.json ? [JSON.stringify(value)] : lines)
  }

  /** As `result` for a list of any length, which is never held whole. Gives its length. */
  async list<Item>(items: AsyncIterable<Item>, show: (item: Item) => Promise<void>): Promise<number> {
    let count = 0
    for await (const item of items) {
      if (this.json) await this.raw(`${count === 0 ? '[' : ',\n'}${printable(JSON.stringify(item))}`)
      else await show(item)
      count++
    }
    if (this.json) await this.raw(count === 0 ? '[]\n' : ']\n')
    return count
  }

  lines(lines: string[]): Promise<void> {
    return this.raw(lines.map((line) => `${printable(line)}\n`).join(''))
  }

  /** Resolves once the text is written. A failure ends the process, so it never goes on as if it had been read. */
  raw(text: string): Promise<void> {
    this.clearProgress()
    return new Promise((resolve) => process.stdout.write(text, (error) => (error ? this.giveUp(error) : resolve())))
  }

  note(text: string): void {
    this.clearProgress()
    process.stderr.write(`${text.split('\n').map(printable).join('\n')}\n`)
  }

  readonly progress: Progress = (what, done, total) => {
    if (Date.now() - this.progressAt < PROGRESS_MS) return
    this.progressAt = Date.now()
    const line = `${what}: ${done} of ${Math.max(done, total)}`
    this.progressShown = process.stderr.isTTY
    process.stderr.write(this.progressShown ? CLEAR_LINE + line : `${line}\n`)
  }

  private clearProgress(): void {
    if (this.progressShown) process.stderr.write(CLEAR_LINE)
    this.progressShown = false
  }

  /** `EPIPE` is no failure: a reader such as `head` has had enough. */
  private giveUp({ code, message }: NodeJS.ErrnoException): never {
    if (code !== 'EPIPE') this.note(`Cannot write the output: ${message}`)
    process.exit(code === 'EPIPE' ? EXIT.done : EXIT.failed)
  }
}
