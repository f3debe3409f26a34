import { tuneEngine } from './common/tune-engine'
import { readEnvironment } from './config/environment'
import { parseSettings } from './config/settings'
import { startServer } from './server'
import { refuseForeignSettings } from './storage/foreign'

/** Runs the server until SIGTERM or SIGINT, and resolves when it has shut down. */
export async function serve(): Promise<void> {
  // Listening from the first moment lets a signal during the start end in a clean shutdown too.
  const stopped = new Promise((resolve) => process.on('SIGTERM', resolve).on('SIGINT', resolve))
  tuneEngine()
  const { values, places, warnings } = readEnvironment()
  // Before the settings are checked, as a misspelt name may be why they fail.
  for (const warning of warnings) console.warn(`Warning: ${warning}`)
  refuseForeignSettings(values)
  const server = await startServer(parseSettings(values, places))
  await stopped
  await server.close()
}
