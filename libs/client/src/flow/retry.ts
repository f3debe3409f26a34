import { MessageBoxError } from '../errors'
import type { RetryOptions } from '../options'
import type { Lifetime } from './lifetime'

/** The jitter keeps clients that failed together from coming back together. */
export function backoff(failures: number, policy: Pick<RetryOptions, 'baseDelayMs' | 'maxDelayMs'>): number {
  const ceiling = Math.min(policy.maxDelayMs, policy.baseDelayMs * 2 ** (failures - 1))
  return ceiling * (1 - Math.random() / 2)
}

/** Repeats `work` while its error says that this can help. The first attempt is number 1. */
export async function withRetries<Result>(
  policy: RetryOptions,
  lifetime: Lifetime,
  work: (attempt: number) => Promise<Result>,
  signal?: AbortSignal,
): Promise<Result> {
  const deadline = Date.now() + policy.deadlineMs
  for (let attempt = 1; ; attempt++) {
    lifetime.throwIfEnded()
    try {
      return await work(attempt)
    } catch (error) {
      if (!(error instanceof MessageBoxError) || !error.retryable || attempt >= policy.attempts) throw error
      const delay = (error.retryAfterMs ?? 0) + backoff(attempt, policy)
      if (Date.now() + delay > deadline) throw error
      await lifetime.sleep(delay, signal)
    }
  }
}
