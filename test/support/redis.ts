import { execFile } from 'node:child_process'
import { promisify } from 'node:util'
import { Daemon, findProgram, freePort } from './daemon'

export class Redis extends Daemon {
  readonly url = `redis://127.0.0.1:${this.port}`

  static async start() {
    const redis = new Redis(await freePort())
    await redis.launch()
    return redis
  }

  /** It writes no snapshot by itself, but loads one that `SAVE` has left. */
  launch() {
    const args = ['--bind', '127.0.0.1', '--port', String(this.port), '--save', '', '--repl-diskless-sync-delay', '0']
    return this.run([findProgram('redis-server', 'redis-server'), ...args], /Ready to accept connections/)
  }

  async command(...words: (string | number)[]) {
    const args = ['-p', this.port, ...words].map(String)
    return (await promisify(execFile)(findProgram('redis-cli', 'redis-tools'), args)).stdout.trim()
  }
}
