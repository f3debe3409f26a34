import { MessageBoxError } from '../errors'
import type { Events, MessageBoxEvents } from '../events'

export interface HostFailure {
  host: string
  error: MessageBoxError
}

/** Throws where every host failed, and otherwise names each one that did in an event. */
export function failUnlessSomeAnswered(
  events: Events,
  operation: MessageBoxEvents['hostFailed']['operation'],
  hosts: string[],
  failures: HostFailure[],
): void {
  if (failures.length >= hosts.length) throw jointError(failures)
  for (const failure of failures) events.emit('hostFailed', { ...failure, operation })
}

export function jointError(failures: HostFailure[]): MessageBoxError {
  const errors = failures.map(({ error }) => error)
  const [first] = errors as [MessageBoxError]
  if (errors.length === 1) return first
  return new MessageBoxError(first.code, `Every host failed. ${errors.map(({ message }) => message).join(' ')}`, {
    cause: new AggregateError(errors),
    retryable: errors.some(({ retryable }) => retryable),
  })
}
