import { readEnvironment } from './config/environment'
import { parseSettings } from './config/settings'
import { startServer } from './server'

/** Runs the server until SIGTERM or SIGINT, and resolves when it has shut down. */
export async function serve(): Promise<void> {
  // Listening from the first moment lets a signal during the start end in a clean shutdown too.
  const stopped = new Promise((resolve) => process.on('SIGTERM', resolve).on('SIGINT', resolve))
  const server = await startServer(parseSettings(readEnvironment()))
  await stopped
  await server.close()
}
