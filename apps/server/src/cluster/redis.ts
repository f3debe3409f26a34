import { Redis } from 'ioredis'
import { ApiError, SetupError } from '../common/errors'
import type { Log } from '../common/log'

/** A Redis that is silent for this long counts as down. */
const SILENCE_MS = 3000

export type Script<Result> = (keys: string[], ...args: (string | number)[]) => Promise<Result>

/** A connection that reconnects for ever, and meanwhile fails at once. No command is ever queued or sent twice. */
export async function connectRedis(url: string, role: string, log: Log): Promise<Redis> {
  let [state, lastError]: ['starting' | 'up' | 'down', Error?] = ['starting']
  const redis = new Redis(url, {
    connectionName: `messagebox-${role}`,
    lazyConnect: true,
    connectTimeout: SILENCE_MS,
    socketTimeout: SILENCE_MS,
    disconnectTimeout: 200,
    enableAutoPipelining: true,
    enableOfflineQueue: false,
    autoResendUnfulfilledCommands: false,
    autoResubscribe: false,
    maxRetriesPerRequest: 0,
    retryStrategy: (attempt) => Math.min(50 * attempt, 500) * (1 + Math.random()),
    // After a failover, only a new connection finds the new primary.
    reconnectOnError: ({ message }) => message.startsWith('READONLY'),
  })
  redis.on('error', (error: Error) => (lastError = error))
  redis.on('reconnecting', () => {
    if (state !== 'up') return
    state = 'down'
    log.warn('Redis is not answering', { role, cause: lastError?.message })
  })
  redis.on('ready', () => {
    if (state === 'down') log.info('Redis is back', { role })
    ;[state, lastError] = ['up', undefined]
  })

  await redis.connect().catch((cause: Error) => {
    redis.disconnect()
    const { message, code } = (lastError ?? cause) as NodeJS.ErrnoException
    throw new SetupError(`The Redis server in REDIS_URL cannot be reached: ${message || code}`)
  })
  return redis
}

/** Lua runs as one step, which is what makes it safe under races. Any failure is a 503. */
export function defineScript<Result>(redis: Redis, name: string, lua: string): Script<Result> {
  redis.defineCommand(name, { lua })
  const scripted = redis as unknown as Record<string, (...args: (string | number)[]) => Promise<Result>>
  return async (keys, ...args) => {
    // The outage has been logged once already, so this refusal has no cause.
    if (redis.status !== 'ready') throw unavailable()
    try {
      return (await scripted[name]?.(keys.length, ...keys, ...args)) as Result
    } catch (cause) {
      throw unavailable(cause)
    }
  }
}

function unavailable(cause?: unknown): ApiError {
  return new ApiError('ERR_SESSIONS_UNAVAILABLE', undefined, { cause, retryAfter: 1 })
}
