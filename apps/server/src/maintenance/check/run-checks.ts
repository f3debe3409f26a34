import { once } from 'node:events'
import { accessSync, constants, existsSync } from 'node:fs'
import { createServer } from 'node:net'
import { dirname, resolve } from 'node:path'
import { SetupError } from '../../common/errors'
import { readEnvironment } from '../../config/environment'
import { keyFileOf, loadServerWallet } from '../../config/server-key'
import { isProduction, parseSettings, type Settings } from '../../config/settings'
import { refuseForeignSettings } from '../../storage/foreign'
import { inspectAsFound, SCHEMA_FAULTS } from '../../storage/inspect'
import { SqliteFile } from '../../storage/sqlite/sqlite-file'
import { examine, ok, warning, type Finding, type Verdict } from './finding'
import { checkServices } from './services'

/** Looks at all that a start needs, and changes nothing. It may run beside the server. */
export async function runChecks(): Promise<Finding[]> {
  const findings: Finding[] = []
  let parsed: Settings | undefined
  const read = await examine('Settings', 'Mend this in the environment or in .env: see docs/settings.md.', () => {
    const { values, places, warnings } = readEnvironment()
    for (const detail of warnings) findings.push({ name: 'Settings', ...warning(detail, 'Correct or remove it.') })
    refuseForeignSettings(values)
    parsed = parseSettings(values, places)
    return ok('All values are valid.')
  })
  findings.push(read)
  if (!parsed) return findings

  const settings = parsed
  let identityKey: string | undefined
  const key = await examine('Key', "Set SERVER_PRIVATE_KEY to the server's key.", () => {
    if (wouldMakeKey(settings)) return ok(`The first start will make one, in ${keyFileOf(settings.DB_SOURCE)}.`)
    identityKey = loadServerWallet(settings).identityKey
    return ok(`The identity key is ${identityKey}.`)
  })
  const { METRICS_HOST, METRICS_PORT } = settings
  const others = await Promise.all([
    examine('Database', DATABASE_ADVICE[settings.DB_DRIVER], () => checkDatabase(settings, identityKey)),
    examinePort('Port', '', settings.HOST, settings.PORT),
    ...(METRICS_PORT === undefined ? [] : [examinePort('Metrics port', 'METRICS_', METRICS_HOST, METRICS_PORT)]),
    ...checkServices(settings),
  ])
  return [...findings, key, ...others]
}

const DATABASE_ADVICE = {
  sqlite3: 'DB_SOURCE must be a file that this user can write. Replace a damaged one with `messagebox restore`.',
  postgres: 'Check that PostgreSQL is running, and the host, user, password and database in DB_SOURCE.',
}

function wouldMakeKey(settings: Settings): boolean {
  const mayMake = !settings.SERVER_PRIVATE_KEY && !isProduction(settings) && settings.DB_DRIVER === 'sqlite3'
  return mayMake && !existsSync(keyFileOf(settings.DB_SOURCE))
}

function checkDatabase(settings: Settings, identityKey?: string): Promise<Verdict> {
  return inspectAsFound(settings, async (state, reader) => {
    if (settings.DB_DRIVER === 'sqlite3') checkWritable(resolve(settings.DB_SOURCE))
    if (state === 'newer') throw new SetupError(SCHEMA_FAULTS.newer)
    if (state !== 'current' || !reader) return ok(SCHEMA_FAULTS[state === 'older' ? state : 'absent'])
    const damage = reader instanceof SqliteFile ? await reader.damage() : undefined
    if (damage !== undefined) throw new SetupError(`The file is damaged: ${damage}`)

    const [owner] = await reader.query<{ identity_key: string }>('SELECT identity_key FROM server_identity')
    if (!owner || !identityKey || owner.identity_key === identityKey) return ok('It is readable and up to date.')
    const advice = 'Give every node the same SERVER_PRIVATE_KEY.'
    return { status: 'failed', detail: `It belongs to the identity key ${owner.identity_key}.`, advice }
  })
}

/** SQLite writes beside its file too, and a missing folder is made in the nearest one that exists. */
function checkWritable(file: string): void {
  if (existsSync(file)) accessSync(file, constants.W_OK)
  let folder = dirname(file)
  while (!existsSync(folder)) folder = dirname(folder)
  accessSync(`${folder}/`, constants.W_OK | constants.X_OK)
}

/** `prefix` is what stands before `HOST` and `PORT` in the names of the two settings. */
function examinePort(name: string, prefix: string, host: string, port: number): Promise<Finding> {
  const advice = `Set ${prefix}HOST to an address of this machine, and ${prefix}PORT to one that this user may open.`
  return examine(name, advice, async () => {
    const probe = createServer().listen(port, host)
    try {
      await once(probe, 'listening')
      probe.close()
      return ok(`${host}:${port} is free.`)
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'EADDRINUSE') throw error
      const wayOut = `That is right while this server runs. Otherwise set another ${prefix}PORT.`
      return warning(`${host}:${port} is in use.`, wayOut)
    }
  })
}
