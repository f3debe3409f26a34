import { execFile } from 'node:child_process'
import { userInfo } from 'node:os'
import { join } from 'node:path'
import { promisify } from 'node:util'
import { createConnection } from 'mysql2/promise'
import { Daemon, findProgram, freePort } from './daemon'

export class MariaDb extends Daemon {
  private readonly socketPath = join(this.folder, 'socket')
  private readonly common = [
    '--no-defaults',
    `--datadir=${join(this.folder, 'data')}`,
    `--user=${userInfo().username}`,
    '--innodb-log-file-size=32M',
  ]

  static async start() {
    const mariadb = new MariaDb(await freePort())
    const options = [...mariadb.common, '--auth-root-authentication-method=normal', '--skip-test-db']
    await promisify(execFile)(findProgram('mariadb-install-db', 'mariadb-server'), options)
    await mariadb.launch()
    return mariadb
  }

  launch() {
    const address = ['--bind-address=127.0.0.1', `--port=${this.port}`, `--socket=${this.socketPath}`]
    // Not UTC, so that a time that is read in the database's own zone is caught.
    const settings = ['--default-time-zone=+05:00', '--character-set-server=utf8mb4', '--skip-name-resolve']
    const command = [findProgram('mariadbd', 'mariadb-server'), ...this.common, ...address, ...settings]
    return this.run(command, /ready for connections/)
  }

  connectAsRoot() {
    return createConnection({ socketPath: this.socketPath, user: 'root', multipleStatements: true })
  }
}
