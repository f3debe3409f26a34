import { execFile } from 'node:child_process'
import { resolve } from 'node:path'

export const GUARD = ['--require', resolve('test/support/loopback-guard.cjs')]

/** What `npm run` adds would point a nested npm back at this project. */
const OWN_ENV = Object.fromEntries(
  Object.entries(process.env).filter(
    ([name]) => !/^(npm_(config_local_prefix|package_|lifecycle_)|NODE_ENV|NODE_PATH)/.test(name),
  ),
)

/** Gives the program's output, or fails with it. */
export function run(cwd: string, [program, ...args]: string[], env: object = {}, timeout = 0) {
  return new Promise<string>((done, failed) => {
    execFile(program!, args, { cwd, env: { ...OWN_ENV, ...env }, timeout, maxBuffer: 2 ** 26 }, (error, stdout) =>
      error
        ? failed(new Error(`${error.killed ? 'It did not end. ' : ''}${error.message}\n${stdout}`))
        : done(stdout.trim()),
    )
  })
}

export const tool = (name: string) => resolve('node_modules/.bin', name)
