import type { z } from 'zod'
import { SetupError } from '../common/errors'
import { settingsSchema } from './schema'
import { unquote } from './text-file'

export type Environment = Record<string, string | undefined>

type Given = z.output<typeof settingsSchema>
type Resolved = Given & { HOST: string; PORT: number; RATE_LIMIT_BURST: number }

/** The checked settings. A class, so that Nest can inject it by its type. */
export abstract class Settings extends (Object as unknown as new () => Readonly<Resolved>) {}

/** Checks every setting, and names each one that is wrong, with its place in a file if `places` has it. */
export function parseSettings(environment: Environment, places: Record<string, string> = {}): Settings {
  const named = Object.keys(settingsSchema.shape).map((name) => [name, valueOf(environment, name)])
  const { data, error } = settingsSchema.safeParse(Object.fromEntries(named))
  const faults = data ? conflicts(data) : error.issues.map(({ path, message }) => `${String(path[0])} ${message}.`)
  if (!data || faults.length > 0) throw new SetupError(faults.map((fault) => placed(fault, places)).join('\n'))

  const production = isProduction(data)
  return {
    ...data,
    HOST: data.HOST ?? (production ? '0.0.0.0' : '127.0.0.1'),
    PORT: data.PORT ?? data.HTTP_PORT ?? (production ? 3000 : 8080),
    RATE_LIMIT_BURST: data.RATE_LIMIT_BURST ?? 4 * data.RATE_LIMIT_PER_SECOND,
  }
}

/** An empty value counts as unset. Docker's `--env-file` and Windows' `set` leave the quotes on a value. */
export function valueOf(environment: Environment, name: string): string | undefined {
  return unquote(environment[name]?.trim() ?? '').trim() || undefined
}

/** A fault starts with the name of its setting. */
function placed(fault: string, places: Record<string, string>): string {
  const place = places[fault.slice(0, fault.search(/\W/))]
  return place === undefined ? fault : `${place}: ${fault}`
}

export function isProduction({ NODE_ENV }: Pick<Given, 'NODE_ENV'>): boolean {
  return NODE_ENV.toLowerCase() === 'production'
}

function conflicts(given: Given): string[] {
  const onPostgres = given.DB_DRIVER === 'postgres'
  const hasPostgresUrl = /^postgres(ql)?:\/\//.test(given.DB_SOURCE)
  const rules: [broken: boolean, fault: string][] = [
    [onPostgres && !hasPostgresUrl, 'DB_SOURCE must be a URL such as postgres://user:password@host/database.'],
    [!onPostgres && hasPostgresUrl, 'DB_DRIVER must be postgres, since DB_SOURCE is a PostgreSQL URL.'],
    [!onPostgres && given.REDIS_URL !== undefined, 'REDIS_URL needs DB_DRIVER=postgres: SQLite serves one process.'],
    [
      given.MAX_TRANSFER_BYTES < 2 * given.MAX_REQUEST_BYTES,
      'MAX_TRANSFER_BYTES must be at least twice MAX_REQUEST_BYTES.',
    ],
  ]
  return rules.filter(([broken]) => broken).map(([, fault]) => fault)
}
