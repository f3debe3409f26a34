import { spawn, type ChildProcess } from 'node:child_process'
import { once } from 'node:events'
import { resolve } from 'node:path'
import { throwawaySettings, type Env } from './throwaway'

/** The built `messagebox` command, kept on loopback. */
export const MESSAGEBOX = [
  process.execPath,
  '--require',
  resolve('test/support/loopback-guard.cjs'),
  resolve('dist/apps/cli/src/main.js'),
]

const children = new Set<ChildProcess>()
process.on('exit', () => children.forEach((child) => child.kill('SIGKILL')))

/** `messagebox serve` as a process of its own, which a test can kill. */
export class ServerProcess {
  url = ''
  identityKey = ''
  output = ''
  child!: ChildProcess

  private constructor(
    readonly folder: string,
    readonly env: Env,
    private readonly command: string[],
    private readonly discard: () => Promise<void>,
  ) {}

  /** `wrapper` goes in front of the command, as `strace` would. */
  static async start(overrides: Env = {}, wrapper: string[] = []) {
    const { folder, env, discard } = await throwawaySettings(overrides)
    const server = new ServerProcess(folder, env, [...wrapper, ...MESSAGEBOX, 'serve'], discard)
    await server.launch().catch(async (error) => {
      await discard()
      throw error
    })
    return server
  }

  get alive() {
    return this.child.exitCode === null && this.child.signalCode === null
  }

  /** Starts it again on the same port, key and database. */
  async launch() {
    const [program, ...args] = this.command
    const env = { PATH: process.env.PATH, ...this.env }
    const child = (this.child = spawn(program!, args, { cwd: this.folder, env, stdio: ['ignore', 'pipe', 'pipe'] }))
    children.add(child.once('exit', () => children.delete(child)))
    this.output = ''

    await new Promise<void>((started, failed) => {
      child.once('close', () => failed(new Error(`The server did not start:\n${this.output}`)))
      for (const stream of [child.stdout!, child.stderr!]) {
        stream.on('data', (text) => {
          this.output = (this.output + text).slice(-200_000)
          if (/identity key is \w{66}/.test(this.output)) started()
        })
      }
    })
    this.url = /listening on (http[^\s"]+)/.exec(this.output)![1]!
    this.identityKey = /identity key is (\w{66})/.exec(this.output)![1]!
    this.env.PORT = new URL(this.url).port
  }

  /** Resolves with the exit code. */
  async kill(signal: NodeJS.Signals = 'SIGKILL') {
    if (this.alive) await Promise.all([once(this.child, 'exit'), this.child.kill(signal)])
    return this.child.exitCode
  }

  async close() {
    await this.kill()
    await this.discard()
  }
}
