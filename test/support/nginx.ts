import { execFileSync } from 'node:child_process'
import { chmodSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { Daemon, findProgram, freePort } from './daemon'

const TEMPORARY = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi']

/** nginx on the files in deploy/nginx, with only their addresses and paths changed. */
export class Nginx extends Daemon {
  url = ''
  redirectingUrl = ''
  readonly certificate = join(this.folder, 'fullchain.pem')

  /** In front of one server or three. */
  static async start(serverUrls: string[], { tls = false } = {}) {
    const nginx = new Nginx(await freePort())
    const { folder, port } = nginx
    nginx.url = `${tls ? 'https' : 'http'}://127.0.0.1:${port}`
    nginx.redirectingUrl = `http://127.0.0.1:${await freePort()}`
    const hosts = serverUrls.map((url) => new URL(url).host)

    const deployed = (name: string) => readFileSync(join('deploy/nginx', name), 'utf8')
    const upstreams = deployed(hosts.length === 1 ? 'one-server.conf' : 'three-nodes.conf').replace(
      /(?:127\.0\.0\.1|node(\d)):3000/g,
      (_address, node = 1) => hosts[node - 1]!,
    )
    const site = deployed('messagebox.conf')
      .replace('listen 80;', `listen ${new URL(nginx.redirectingUrl).host};`)
      .replace('listen 443 ssl;', `listen 127.0.0.1:${port}${tls ? ' ssl' : ''};`)
      .replaceAll('/etc/ssl/messagebox', folder)
    const paths = TEMPORARY.map((kind) => `${kind}_temp_path ${kind};`).join(' ')
    const main = 'daemon off; pid nginx.pid; error_log stderr notice; events { worker_connections 4096; }'
    writeFileSync(join(folder, 'nginx.conf'), `${main}\nhttp {\naccess_log off; ${paths}\n${upstreams}\n${site}\n}\n`)

    const selfSigned = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=messagebox'
    const files = '-addext subjectAltName=IP:127.0.0.1 -keyout privkey.pem -out fullchain.pem'
    execFileSync(findProgram('openssl', 'openssl'), `${selfSigned} ${files}`.split(' '), { cwd: folder, stdio: 'pipe' })
    // Started by root, its workers run as nobody.
    chmodSync(folder, 0o755)
    await nginx.launch()
    return nginx
  }

  launch() {
    const args = ['-e', 'stderr', '-p', this.folder, '-c', 'nginx.conf']
    return this.run([findProgram('nginx', 'nginx'), ...args], /start worker process \d/)
  }
}
