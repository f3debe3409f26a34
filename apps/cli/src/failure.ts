import { CommanderError } from 'commander'
import type { Output } from './output'

export const EXIT = { done: 0, failed: 1, usage: 2 }

/** The command was called in a way that cannot work. */
export class UsageError extends Error {
  override name = 'UsageError'
}

/** Told by name, so that neither the server nor the client has to be loaded. Any other error is a bug. */
const FORESEEN = ['UsageError', 'SetupError', 'ApiError', 'AuthError', 'MessageBoxError']

/** What the client says of an argument, before it has asked any host. */
const BAD_ARGUMENT = /^ERR_INVALID_|_REQUIRED$/

/** By the code of an error, or of one of its causes. */
const ADVICE: Record<string, string> = {
  EADDRINUSE: 'Another program has that port. Stop it, or set another port in the environment or in .env.',
  EPROTO: 'No TLS connection could be made. A server without a proxy in front of it takes http://, not https://.',
  ERR_NOT_FOUND: "Check the path in --url or MESSAGEBOX_URL: it must be the server's ROUTING_PREFIX, if it has one.",
  ERR_HOST_UNREACHABLE: 'Check that the server is running, and --url or MESSAGEBOX_URL.',
  ERR_MISSING_PAYMENT_TX: 'This command has a key but no wallet, so it cannot pay. See docs/payments.md.',
}

/** The deepest cause says most exactly what went wrong. */
function adviceFor(error: unknown): string | undefined {
  if (!(error instanceof Error)) return undefined
  return adviceFor(error.cause) ?? ('code' in error ? ADVICE[String(error.code)] : undefined)
}

/** Prints why a command failed, and gives its exit code. */
export async function report(thrown: unknown, output: Output): Promise<number> {
  const error: Error & { code?: string } = thrown instanceof Error ? thrown : new Error(String(thrown))
  if (error instanceof CommanderError && error.exitCode === 0) return EXIT.done

  const ownMisuse = error instanceof CommanderError || error instanceof UsageError
  const code = ownMisuse ? 'ERR_USAGE' : (error.code ?? 'ERR_FAILED')
  const misuse = ownMisuse || (BAD_ARGUMENT.test(code) && !('host' in error && error.host !== undefined))
  const text = FORESEEN.includes(error.name) ? error.message : String(error.stack)
  // Commander has printed its own.
  if (!(error instanceof CommanderError)) output.note(error.code && !text.includes(code) ? `${text} (${code})` : text)
  const advice = adviceFor(error)
  if (advice) output.note(advice)
  await output.result({ status: 'error', code, description: error.message }, [])
  return misuse ? EXIT.usage : EXIT.failed
}
