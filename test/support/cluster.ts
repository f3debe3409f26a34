import { generatePrivateKey } from 'bsv-messagebox/auth'
import { afterAll, afterEach, beforeAll } from 'vitest'
import { createDatabase, Postgres } from './postgres'
import { Redis } from './redis'
import { startServer, type Env, type TestServer } from './server'

/** The settings that make processes into one new cluster. */
export async function clusterEnv(postgres: Postgres, redis?: Redis, overrides: Env = {}): Promise<Env> {
  const { name, url } = await createDatabase(postgres.url)
  const shared = { DB_DRIVER: 'postgres', DB_SOURCE: url, REDIS_URL: redis?.url, REDIS_PREFIX: `${name}:` }
  return { ...shared, SERVER_PRIVATE_KEY: generatePrivateKey(), ...overrides }
}

/** A PostgreSQL and a Redis for one spec file. What a test has stopped, frozen or opened is put right after it. */
export function useServices() {
  const opened: { close(): unknown }[] = []
  const services = {
    postgres: undefined! as Postgres,
    redis: undefined! as Redis,
    closing<T extends { close(): unknown }>(thing: T) {
      opened.unshift(thing)
      return thing
    },
    env: (overrides?: Env) => clusterEnv(services.postgres, services.redis, overrides),
    node: async (env: Env) => services.closing(await startServer(env)),
    /** Two nodes of a new cluster, in this process. */
    async pair(overrides?: Env): Promise<[TestServer, TestServer]> {
      const env = await services.env(overrides)
      return Promise.all([services.node(env), services.node(env)])
    },
  }

  beforeAll(async () => {
    ;[services.postgres, services.redis] = await Promise.all([Postgres.start(), Redis.start()])
  })
  afterEach(async () => {
    for (const daemon of [services.postgres, services.redis]) {
      if (daemon.alive) daemon.signal('SIGCONT')
      else await daemon.launch()
    }
    for (const thing of opened.splice(0)) await thing.close()
  })
  afterAll(() => Promise.all([services.postgres?.close(), services.redis?.close()]))
  return services
}
