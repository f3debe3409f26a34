import type { GivenEnvironment } from '../../server/src/config/environment'
import type { Settings } from '../../server/src/config/settings'
import type { Output } from './output'

/** The environment and `.env`. Warnings are printed at once, as a misspelt name may be why a later step fails. */
export async function loadEnvironment(output: Output): Promise<GivenEnvironment> {
  const { readEnvironment } = await import('../../server/src/config/environment.js')
  const environment = readEnvironment()
  for (const warning of environment.warnings) output.note(`Warning: ${warning}`)
  return environment
}

export async function loadSettings(output: Output): Promise<Settings> {
  const { parseSettings } = await import('../../server/src/config/settings.js')
  const { values, places } = await loadEnvironment(output)
  return parseSettings(values, places)
}
