import { CommanderError } from 'commander'
import type { Output } from './output'

export const EXIT = { done: 0, failed: 1, usage: 2 }

/** The command was called in a way that cannot work. */
export class UsageError extends Error {
  override name = 'UsageError'
}

/** Told by name, so that neither the server nor the client has to be loaded. Any other error is a bug. */
const FORESEEN = ['UsageError', 'SetupError', 'ApiError', 'AuthError', 'MessageBoxError']

/** Prints why a command failed, and gives its exit code. */
export async function report(thrown: unknown, output: Output): Promise<number> {
  const error: Error & { code?: string } = thrown instanceof Error ? thrown : new Error(String(thrown))
  if (error instanceof CommanderError && error.exitCode === 0) return EXIT.done

  const misuse = error instanceof CommanderError || error instanceof UsageError
  const code = misuse ? 'ERR_USAGE' : (error.code ?? 'ERR_FAILED')
  const text = FORESEEN.includes(error.name) ? error.message : String(error.stack)
  // Commander has printed its own.
  if (!(error instanceof CommanderError)) output.note(error.code ? `${text} (${code})` : text)
  await output.result({ status: 'error', code, description: error.message }, [])
  return misuse ? EXIT.usage : EXIT.failed
}
