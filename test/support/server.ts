import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { generatePrivateKey } from 'bsv-messagebox/auth'
import { parseSettings } from '../../apps/server/src/config/settings'
import { startServer as start } from '../../apps/server/src/server'

export type Env = Record<string, string | undefined>

/** Under `npm run test:cluster`, unless the test names a database itself, as one about SQLite does. */
async function clusterSettings({ DB_DRIVER, DB_SOURCE }: Env): Promise<Env> {
  const { TEST_POSTGRES_URL, TEST_REDIS_URL } = process.env
  if (!TEST_POSTGRES_URL || DB_DRIVER || DB_SOURCE) return {}
  const { name, url } = await (await import('./postgres')).createDatabase(TEST_POSTGRES_URL)
  return { DB_DRIVER: 'postgres', DB_SOURCE: url, REDIS_URL: TEST_REDIS_URL, REDIS_PREFIX: `${name}:` }
}

/** Settings for a throwaway server with a key and a database of its own. */
export async function throwawaySettings(overrides: Env = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'messagebox-test-'))
  const env: Env = {
    HOST: '127.0.0.1',
    PORT: '0',
    BSV_NETWORK: 'local',
    SERVER_PRIVATE_KEY: generatePrivateKey(),
    DB_SOURCE: join(folder, 'messagebox.db'),
    ...(await clusterSettings(overrides)),
    ...overrides,
  }
  return { folder, env, discard: async () => rmSync(folder, { recursive: true, force: true }) }
}

export type TestServer = Awaited<ReturnType<typeof startServer>>

/** The server in this process, on a real database and a free port. */
export async function startServer(overrides: Env = {}) {
  const { folder, env, discard } = await throwawaySettings({ LOG_LEVEL: 'silent', ...overrides })
  let running: Awaited<ReturnType<typeof start>> | undefined = await start(parseSettings(env))
  env.PORT = new URL(running.url).port

  const server = {
    url: running.url,
    identityKey: running.identityKey,
    app: running.app,
    folder,
    env,
    async stop() {
      const stopping = running
      running = undefined
      await stopping?.close()
    },
    /** On the same port, key and database. */
    async restart(changes: Env = {}) {
      await server.stop()
      running = await start(parseSettings(Object.assign(env, changes)))
      Object.assign(server, { app: running.app, identityKey: running.identityKey })
    },
    async close() {
      await server.stop()
      await discard()
    },
  }
  return server
}
