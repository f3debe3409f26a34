import { afterEach, expect, it, vi } from 'vitest'
import { Output } from './output'

afterEach(() => {
  vi.useRealTimers()
  vi.restoreAllMocks()
})

it('reports long work now and then on standard error, and short work not at all', () => {
  vi.useFakeTimers()
  const written = vi.spyOn(process.stderr, 'write').mockReturnValue(true)
  const { progress } = new Output(() => true)
  progress('Importing messages', 500, 9000)
  vi.advanceTimersByTime(2000)
  progress('Importing messages', 1000, 9000)
  progress('Importing messages', 1500, 9000)
  expect(written.mock.calls).toEqual([[expect.stringContaining('Importing messages: 1000 of 9000')]])
})
