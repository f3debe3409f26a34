import { statSync } from 'node:fs'
import { parseEnvFile } from './env-file'
import { intendedSetting, isSetting, misspeltSetting } from './near-misses'
import type { Environment } from './settings'
import { readTextFile } from './text-file'

export interface GivenEnvironment {
  values: Environment
  /** For each value that came from the file, where it stands, as `.env, line 3`. */
  places: Record<string, string>
  warnings: string[]
}

/** The process's environment, over the `.env` file of the working folder. An empty value counts as unset. */
export function readEnvironment(file = '.env', variables: Environment = process.env): GivenEnvironment {
  const { values, places, warnings } = readFile(file)
  for (const [name, value] of Object.entries(variables)) {
    if (!value?.trim()) continue
    const meant = misspeltSetting(name)
    if (meant) warnings.push(`${name} is not a setting, and is ignored. Did you mean ${meant}?`)
    values[name] = value
    delete places[name]
  }
  return { values, places, warnings }
}

function readFile(file: string): GivenEnvironment {
  const given: GivenEnvironment = { values: {}, places: {}, warnings: [] }
  // A folder of this name is usually a Python environment.
  if (statSync(file, { throwIfNoEntry: false })?.isDirectory() ?? true) return given

  for (const { name, value, line } of parseEnvFile(readTextFile(file), file)) {
    if (value.trim() === '') continue
    const place = `${file}, line ${line}`
    const warn = (what: string): number => given.warnings.push(`${place}: ${name} ${what}`)
    const meant = intendedSetting(name)
    if (meant) warn(`is not a setting, and is ignored. Did you mean ${meant}?`)
    if (isSetting(name) && (given.values[name] ?? value) !== value) warn('is set again, and this value is used.')
    if (isSetting(name) && /\$\{\w+/.test(value)) warn('is taken as it is written: variables are not expanded.')
    given.values[name] = value
    given.places[name] = place
  }
  return given
}
