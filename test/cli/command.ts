import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { expect, onTestFinished } from 'vitest'
import { MESSAGEBOX } from '../support/server-process'
import type { Env } from '../support/throwaway'

/** A user's folder and environment, in which the built command runs as a process. It goes when the test ends. */
export class Shell {
  readonly folder = mkdtempSync(join(tmpdir(), 'messagebox-shell-'))

  constructor(readonly env: Env = {}) {
    onTestFinished(() => rmSync(this.folder, { recursive: true, force: true, maxRetries: 3 }))
  }

  path(name: string) {
    return join(this.folder, name)
  }

  /** Every file with its content, to show that nothing has changed. */
  files() {
    return Object.fromEntries(readdirSync(this.folder).map((name) => [name, readFileSync(this.path(name), 'base64')]))
  }

  start(args: string[], env: Env = {}) {
    const options = { cwd: this.folder, env: { PATH: process.env.PATH, ...this.env, ...env } }
    const child = spawn(MESSAGEBOX[0]!, [...MESSAGEBOX.slice(1), ...args], options)
    onTestFinished(() => void child.kill('SIGKILL'))
    const printed = { stdout: '', stderr: '' }
    child.stdout.setEncoding('utf8').on('data', (text) => (printed.stdout += text))
    child.stderr.setEncoding('utf8').on('data', (text) => (printed.stderr += text))
    const ended = once(child, 'close').then(([code]) => ({ code: code as number | null, ...printed }))
    const stop = (signal: NodeJS.Signals = 'SIGTERM') => (child.kill(signal), ended)
    return { child, printed, ended, stop }
  }

  run(args: string[], env: Env = {}, input: string | Buffer = '') {
    const { child, ended } = this.start(args, env)
    // A command may end without reading it.
    child.stdin.on('error', () => undefined).end(input)
    return ended
  }

  /** The output of a command that must succeed. */
  async text(args: string[], env: Env = {}, input?: string | Buffer) {
    const { code, stdout, stderr } = await this.run(args, env, input)
    expect(code, stderr).toBe(0)
    return stdout
  }

  async json(args: string[], env: Env = {}) {
    return JSON.parse(await this.text([...args, '--json'], env))
  }

  /** What a command says that must fail with `exitCode`. A stack would mean that nobody foresaw the failure. */
  async failure(args: string[], env: Env = {}, exitCode = 1) {
    const { code, stderr } = await this.run(args, env)
    expect(code, stderr).toBe(exitCode)
    expect(stderr).not.toMatch(/^\s+at /m)
    return stderr
  }

  async serve(env: Env = {}) {
    const server = this.start(['serve'], { PORT: '0', ...env })
    const { printed, child } = server
    await new Promise<unknown>((settle) => {
      child.once('close', settle).stdout.on('data', () => /identity key is \w{66}/.test(printed.stdout) && settle(0))
    })
    expect(child.exitCode, printed.stderr).toBeNull()
    const [, url, identityKey] = /listening on (http[^\s"]+).*?identity key is (\w{66})/s.exec(printed.stdout)!
    return { ...server, url: url!, identityKey: identityKey! }
  }
}
