import type { Log } from './log'

/** Background work, one step at a time: again at once while a step reports more to do, otherwise after a pause. */
export class Chore {
  private timer?: NodeJS.Timeout
  private running?: Promise<void>
  private woken = false
  private stopped = false

  constructor(
    private readonly name: string,
    private readonly pauseMs: number,
    private readonly step: () => Promise<boolean>,
    private readonly log: Log,
  ) {}

  /** Starts the chore, or cuts its pause short. */
  wake(): void {
    this.woken = true
    if (!this.stopped) this.running ??= this.work()
  }

  /** Resolves when the step under way has ended. */
  async stop(): Promise<void> {
    this.stopped = true
    await this.running
    clearTimeout(this.timer)
  }

  private async work(): Promise<void> {
    clearTimeout(this.timer)
    while (this.woken && !this.stopped) {
      this.woken = false
      const more = await this.step().catch((error: unknown) => this.log.error(`${this.name} failed`, error))
      if (more) this.woken = true
    }
    this.running = undefined
    this.timer = setTimeout(() => this.wake(), this.pauseMs).unref()
  }
}
