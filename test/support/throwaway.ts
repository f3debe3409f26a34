import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { generatePrivateKey } from 'bsv-messagebox/auth'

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
