import type { OnApplicationShutdown } from '@nestjs/common'
import type { Redis } from 'ioredis'
import type { Foundation } from '../app.module'
import { SetupError } from '../common/errors'
import type { Cluster } from './cluster'
import { connectRedis } from './redis'
import { RedisChannels } from './redis-channels'
import { RedisSessionStore } from './redis-session-store'
import { RedisTokenBuckets } from './redis-token-buckets'

export class RedisCluster implements Cluster, OnApplicationShutdown {
  readonly sessions: RedisSessionStore
  readonly buckets: RedisTokenBuckets
  readonly channels: RedisChannels

  private constructor(
    private readonly commands: Redis,
    private readonly subscriber: Redis,
    { settings, log, wallet }: Foundation,
  ) {
    // Two servers that share a Redis by mistake still never hear each other's messages.
    const prefix = `${settings.REDIS_PREFIX}${wallet.identityKey.slice(2, 10)}:`
    this.sessions = new RedisSessionStore(commands, prefix, settings, wallet)
    this.buckets = new RedisTokenBuckets(commands, prefix)
    this.channels = new RedisChannels(commands, subscriber, `${prefix}inbox:`, log)
  }

  static async join(url: string, foundation: Foundation): Promise<RedisCluster> {
    const commands = await connectRedis(url, 'commands', foundation.log)
    const subscriber = await connectRedis(url, 'subscriber', foundation.log).catch((error: unknown) => {
      commands.disconnect()
      throw error
    })
    const cluster = new RedisCluster(commands, subscriber, foundation)
    await cluster.check().catch(async (error: Error) => {
      await cluster.close()
      const { message } = (error.cause as Error | undefined) ?? error
      throw new SetupError(`The Redis server in REDIS_URL must allow scripts, and INFO within them: ${message}`)
    })
    return cluster
  }

  async check(): Promise<void> {
    await this.sessions.find('none')
  }

  async close(): Promise<void> {
    // QUIT follows the last notices, so they still go out.
    const quit = (redis: Redis): Promise<unknown> => redis.quit().catch(() => redis.disconnect())
    await Promise.all([quit(this.commands), quit(this.subscriber)])
  }

  onApplicationShutdown(): Promise<void> {
    return this.close()
  }
}
