import { afterEach, beforeEach, expect, it, vi } from 'vitest'
import { MessageBoxError, type ErrorDetails } from '../errors'
import { Lifetime } from './lifetime'
import { withRetries } from './retry'

const policy = { attempts: 5, baseDelayMs: 100, maxDelayMs: 400, deadlineMs: 10_000 }

beforeEach(() => void vi.useFakeTimers({ now: 0 }))
afterEach(() => void (vi.useRealTimers() && vi.restoreAllMocks()))

async function timesOfAttempts(details: ErrorDetails, random = 0) {
  vi.spyOn(Math, 'random').mockReturnValue(random)
  const times: number[] = []
  const failing = withRetries(policy, new Lifetime(), async () => {
    times.push(Date.now())
    throw new MessageBoxError('ERR_SERVER_BUSY', 'Busy.', details)
  })
  await Promise.all([expect(failing).rejects.toMatchObject({ code: 'ERR_SERVER_BUSY' }), vi.runAllTimersAsync()])
  return times
}

it('doubles its waits up to the ceiling', async () => {
  expect(await timesOfAttempts({ retryable: true })).toEqual([0, 100, 300, 700, 1100])
})

it('takes up to half of each wait off at random', async () => {
  expect(await timesOfAttempts({ retryable: true }, 1)).toEqual([0, 50, 150, 350, 550])
})

it('waits for as long as Retry-After says, until that would pass the deadline', async () => {
  expect(await timesOfAttempts({ retryable: true, retryAfterMs: 4000 })).toEqual([0, 4100, 8300])
})

it('does not repeat what cannot succeed', async () => {
  expect(await timesOfAttempts({ retryable: false })).toEqual([0])
})
