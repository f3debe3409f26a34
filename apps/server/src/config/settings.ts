import type { z } from 'zod'
import { SetupError } from '../common/errors'
import { settingsSchema } from './schema'

export type Environment = Record<string, string | undefined>

type Given = z.output<typeof settingsSchema>
type Resolved = Given & { HOST: string; PORT: number; RATE_LIMIT_BURST: number }

/** The checked settings. A class, so that Nest can inject it by its type. */
export abstract class Settings extends (Object as unknown as new () => Readonly<Resolved>) {}

/** Checks every setting, and names each one that is wrong. An empty value counts as unset. */
export function parseSettings(environment: Environment): Settings {
  const named = Object.keys(settingsSchema.shape).map((name) => [name, environment[name]?.trim() || undefined])
  const { data, error } = settingsSchema.safeParse(Object.fromEntries(named))
  const faults = data ? conflicts(data) : error.issues.map(({ path, message }) => `${String(path[0])} ${message}.`)
  if (!data || faults.length > 0) throw new SetupError(faults.join('\n'))

  const production = isProduction(data)
  return {
    ...data,
    HOST: data.HOST ?? (production ? '0.0.0.0' : '127.0.0.1'),
    PORT: data.PORT ?? data.HTTP_PORT ?? (production ? 3000 : 8080),
    RATE_LIMIT_BURST: data.RATE_LIMIT_BURST ?? 4 * data.RATE_LIMIT_PER_SECOND,
  }
}

export function isProduction({ NODE_ENV }: Pick<Given, 'NODE_ENV'>): boolean {
  return NODE_ENV.toLowerCase() === 'production'
}

function conflicts(given: Given): string[] {
  const rules: [broken: boolean, fault: string][] = [
    [
      given.MAX_TRANSFER_BYTES < 2 * given.MAX_REQUEST_BYTES,
      'MAX_TRANSFER_BYTES must be at least twice MAX_REQUEST_BYTES.',
    ],
  ]
  return rules.filter(([broken]) => broken).map(([, fault]) => fault)
}
