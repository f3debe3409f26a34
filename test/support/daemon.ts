import { spawn, type ChildProcess, type SpawnOptions } from 'node:child_process'
import { once } from 'node:events'
import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs'
import { createServer, type AddressInfo } from 'node:net'
import { tmpdir } from 'node:os'
import { delimiter, join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'

const running = new Set<Daemon>()
process.on('exit', () => running.forEach((daemon) => daemon.signal('SIGKILL')))

export async function freePort() {
  const probe = createServer().listen(0, '127.0.0.1')
  await once(probe, 'listening')
  const { port } = probe.address() as AddressInfo
  await once(probe.close(), 'close')
  return port
}

/** Looks on PATH, and then where Debian keeps the servers that are not on an ordinary user's. */
export function findProgram(name: string, debianPackage: string) {
  const versions = existsSync('/usr/lib/postgresql') ? readdirSync('/usr/lib/postgresql').sort().reverse() : []
  const folders = [...process.env.PATH!.split(delimiter), '/usr/sbin']
  const candidates = [...folders, ...versions.map((version) => `/usr/lib/postgresql/${version}/bin`)]
  const program = candidates.map((folder) => join(folder, name)).find(existsSync)
  if (!program) throw new Error(`${name} was not found. On Debian: apt-get install ${debianPackage}`)
  return program
}

/** A process and all that it started, as Linux lists them. */
export function family(pid: number): number[] {
  const children = readdirSync('/proc').filter((name) => /^\d+$/.test(name) && statOf(+name)?.[1] === String(pid))
  return [pid, ...children.map(Number)]
}

/** The fields of /proc/PID/stat, from the third on. */
export function statOf(pid: number) {
  try {
    return readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ').at(-1)!.split(' ')
  } catch {
    return undefined
  }
}

/** A throwaway server with a folder and a loopback port of its own, which a test can kill, freeze and start again. */
export abstract class Daemon {
  readonly folder = mkdtempSync(join(tmpdir(), 'messagebox-daemon-'))
  output = ''
  child!: ChildProcess

  protected constructor(readonly port: number) {}

  abstract launch(): Promise<void>

  get alive() {
    return this.child?.exitCode === null && this.child.signalCode === null
  }

  signal(signal: NodeJS.Signals) {
    const pids = this.alive ? family(this.child.pid!) : []
    for (const pid of pids) {
      try {
        process.kill(pid, signal)
      } catch {
        // It has just ended by itself.
      }
    }
    return pids
  }

  async kill() {
    const pids = this.signal('SIGKILL')
    while (this.alive || pids.some((pid) => (statOf(pid)?.[0] ?? 'Z') !== 'Z')) await sleep(10)
  }

  async close() {
    await this.kill()
    running.delete(this)
    rmSync(this.folder, { recursive: true, force: true, maxRetries: 3 })
  }

  /** Resolves when the program has printed `ready`. */
  protected run([program, ...args]: string[], ready: RegExp, options: SpawnOptions = {}) {
    const child = spawn(program!, args, { cwd: this.folder, stdio: ['ignore', 'pipe', 'pipe'], ...options })
    Object.assign(this, { child, output: '' })
    running.add(this)
    return new Promise<void>((started, failed) => {
      child.once('error', failed).once('exit', () => failed(new Error(`${program} did not start:\n${this.output}`)))
      for (const stream of [child.stdout!, child.stderr!]) {
        stream.on('data', (text) => {
          this.output = (this.output + text).slice(-20_000)
          if (ready.test(this.output)) started()
        })
      }
    })
  }
}
