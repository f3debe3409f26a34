import { parseSettings } from '../../apps/server/src/config/settings'
import { startServer as start } from '../../apps/server/src/server'
import { throwawaySettings, type Env } from './throwaway'

export { throwawaySettings, type Env }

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
