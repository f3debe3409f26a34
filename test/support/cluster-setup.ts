import { Postgres } from './postgres'
import { Redis } from './redis'

/** Vitest's global setup for `npm run test:cluster`: `throwawaySettings` then puts every server on these two. */
export default async function startServices() {
  const [postgres, redis] = await Promise.all([Postgres.start(), Redis.start()])
  Object.assign(process.env, { TEST_POSTGRES_URL: postgres.url, TEST_REDIS_URL: redis.url })
  return () => Promise.all([postgres.close(), redis.close()]).then(() => undefined)
}
