import type { Log } from '../common/log'
import type { Settings } from '../config/settings'
import { backoffMs, type Conclusion, type Job, type JobKind } from '../storage/job-runner'
import type { Fcm } from './fcm'
import type { PushStore } from './push.store'

const LONGEST_BACKOFF_MS = 15 * 60_000
const LONGEST_RETRY_AFTER_MS = 24 * 3600_000

/** What becomes of a queued push. */
export class PushWorker implements JobKind {
  readonly name = 'Sending pushes'
  readonly table = 'pushes'
  readonly concurrency: number

  constructor(
    private readonly settings: Settings,
    private readonly store: PushStore,
    private readonly fcm: Fcm,
    private readonly log: Log,
  ) {
    this.concurrency = settings.PUSH_CONCURRENCY
  }

  async attempt(job: Job, stopping: AbortSignal): Promise<Conclusion> {
    const [id, { attempts }] = [Number(job.id), job]
    const drop: Conclusion = (transaction) => this.store.drop(transaction, id)
    const push = await this.store.find(id)
    if (!push) return drop

    const { device } = push
    const outcome = await this.fcm.send(push, stopping)
    switch (outcome.kind) {
      case 'sent':
        return (transaction) => this.store.markSent(transaction, push)
      case 'unregistered':
        this.log.info('FCM no longer knows a device, so it is deactivated', { device })
        return (transaction) => this.store.deactivate(transaction, push)
      case 'refused':
        this.log.warn('FCM refused a push', { device, reason: outcome.reason })
        return drop
      case 'deferred': {
        const { reason, retryAfter = 0 } = outcome
        const last = attempts >= this.settings.PUSH_ATTEMPTS
        this.log.warn(last ? 'A push was given up' : 'A push will be tried again', { device, attempts, reason })
        const asked = Math.min(retryAfter * 1000, LONGEST_RETRY_AFTER_MS)
        const dueAt = Date.now() + Math.max(asked, backoffMs(attempts, LONGEST_BACKOFF_MS))
        return last ? drop : (transaction) => this.store.postpone(transaction, id, dueAt)
      }
    }
  }
}
