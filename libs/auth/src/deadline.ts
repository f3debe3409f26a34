import { AuthError } from './errors'

export const DEFAULT_TIMEOUT = 30_000
/** `setTimeout` fires at once for anything longer. */
const LONGEST_TIMER = 2 ** 31 - 1

export interface Deadline {
  /** Milliseconds. */
  timeout: number
  signal?: AbortSignal
}

/**
 * Runs `work` until the deadline. The result settles then even where `work` ignores its signal, as a wallet does.
 * An abort rejects with the signal's reason, as `fetch` does.
 */
export async function within<T>(
  { timeout, signal }: Deadline,
  awaited: string,
  work: (signal: AbortSignal) => Promise<T>,
): Promise<T> {
  signal?.throwIfAborted()
  const controller = new AbortController()
  let stop: (reason: Error) => void
  const stopped = new Promise<never>((_resolve, reject) => {
    stop = (reason) => {
      reject(reason)
      controller.abort(reason)
    }
  })
  const onAbort = (): void => stop(signal?.reason as Error)
  const onTimeout = (): void => stop(new AuthError('ERR_TIMEOUT', `Waited ${timeout} ms in vain for ${awaited}.`))
  const timer = setTimeout(onTimeout, Math.min(timeout, LONGEST_TIMER))
  signal?.addEventListener('abort', onAbort)
  try {
    return await Promise.race([stopped, work(controller.signal)])
  } finally {
    clearTimeout(timer)
    signal?.removeEventListener('abort', onAbort)
  }
}

/** Ends early, without an error, when `signal` aborts. */
export function pause(milliseconds: number, signal?: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    const end = (): void => {
      clearTimeout(timer)
      signal?.removeEventListener('abort', end)
      resolve()
    }
    const timer = setTimeout(end, signal?.aborted ? 0 : milliseconds)
    signal?.addEventListener('abort', end)
  })
}

/** A limit that is `NaN` or a string would compare as no limit at all. */
export function parseLimit(name: string, value: number | undefined, fallback: number, least = 1): number {
  if (value === undefined) return fallback
  if (typeof value === 'number' && value >= least) return value
  throw new AuthError('ERR_INVALID_PARAMETER', `${name} must be a number, at least ${least}.`)
}
