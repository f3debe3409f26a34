import { existsSync, readFileSync } from 'node:fs'
import { parseEnv } from 'node:util'
import type { Environment } from './settings'

/** The process's environment, over the `.env` file of the working folder. */
export function readEnvironment(): Environment {
  const fromFile = existsSync('.env') ? parseEnv(readFileSync('.env', 'utf8')) : {}
  const fromProcess = Object.entries(process.env).filter(([, value]) => value !== '')
  return { ...fromFile, ...Object.fromEntries(fromProcess) }
}
