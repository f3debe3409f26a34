import { execFile, execFileSync } from 'node:child_process'
import { randomBytes } from 'node:crypto'
import { once } from 'node:events'
import { chownSync } from 'node:fs'
import { promisify } from 'node:util'
import pg from 'pg'
import { Daemon, findProgram, freePort } from './daemon'

/** PostgreSQL refuses to run as root. */
function unprivileged() {
  const idOf = (flag: string) => Number(execFileSync('id', [flag, 'nobody']))
  return process.getuid!() === 0 ? { uid: idOf('-u'), gid: idOf('-g') } : undefined
}

export class Postgres extends Daemon {
  readonly url = `postgres://messagebox@127.0.0.1:${this.port}/postgres`
  private readonly user = unprivileged()

  static async start() {
    const postgres = new Postgres(await freePort())
    const { folder, user } = postgres
    if (user) chownSync(folder, user.uid, user.gid)
    // A collation for people, as most databases have, so that a query that leans on the default order is caught.
    const locale = ['--encoding=UTF8', '--locale=C', '--locale-provider=icu', '--icu-locale=en']
    const args = ['--pgdata=data', '--username=messagebox', '--auth=trust', '--no-sync', ...locale]
    await promisify(execFile)(findProgram('initdb', 'postgresql'), args, { cwd: folder, ...user })
    await postgres.launch()
    return postgres
  }

  launch() {
    const settings = ['listen_addresses=127.0.0.1', 'unix_socket_directories=', 'max_connections=200']
    // Shared memory in the folder goes with it, even after a kill.
    settings.push('dynamic_shared_memory_type=mmap')
    const args = ['-D', 'data', '-p', String(this.port), ...settings.flatMap((setting) => ['-c', setting])]
    return this.run([findProgram('postgres', 'postgresql'), ...args], /ready to accept connections/, this.user)
  }

  override async close() {
    this.signal('SIGCONT')
    if (this.alive) await Promise.all([once(this.child, 'exit'), this.child.kill('SIGQUIT')])
    await super.close()
  }
}

export async function queryOnce(url: string, sql: string, values?: unknown[]) {
  const client = new pg.Client(url)
  await client.connect()
  return (await client.query(sql, values).finally(() => client.end())).rows
}

/** An empty database on the server at `serverUrl`. */
export async function createDatabase(serverUrl: string, options = '') {
  const name = `test_${randomBytes(8).toString('hex')}`
  await queryOnce(serverUrl, `CREATE DATABASE ${name} ${options}`)
  return { name, url: new URL(name, serverUrl).href }
}
