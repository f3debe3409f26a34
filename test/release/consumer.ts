import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { mkdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, onTestFinished } from 'vitest'
import { GUARD, run, tool } from './run'

const app = (client: string, auth: string) => `
import { KeyWallet, MessageBoxClient, type PeerMessage } from '${client}'
import { defaultBackend, KeyWallet as SameWallet } from '${auth}'

declare const process: { argv: string[] }

async function main(): Promise<void> {
  const open = () => new MessageBoxClient({ host: process.argv[2], walletClient: KeyWallet.random(), overlay: false })
  const [alice, bob] = [open(), open()]
  await alice.sendMessage({ recipient: await bob.getIdentityKey(), messageBox: 'inbox', body: 'hello' })
  const messages: PeerMessage[] = await bob.listMessages({ messageBox: 'inbox' })
  // @ts-expect-error Fails to compile if the types have decayed to any.
  messages.map((message) => message.noSuchField)
  console.log(messages[0].body, defaultBackend.name === 'secp256k1' ? 'native' : 'portable', KeyWallet === SameWallet)
  await Promise.all([alice.close(), bob.close()])
}
void main()
`

/** An empty folder in which a stranger installs a package. */
export class Consumer {
  constructor(readonly folder: string) {
    mkdirSync(folder)
    writeFileSync(join(folder, 'package.json'), '{ "private": true }\n')
  }

  install(args: string[], env: object = {}) {
    return run(this.folder, ['npm', 'install', '--prefer-offline', ...args], env)
  }

  /** Runs the installed command itself, as a shell would, and gives its URL. */
  async serve() {
    const env = { PATH: process.env.PATH, PORT: '0', BSV_NETWORK: 'local', NODE_OPTIONS: `--require "${GUARD[1]}"` }
    const child = spawn(join(this.folder, 'node_modules/.bin/messagebox'), ['serve'], { cwd: this.folder, env })
    const ended = once(child, 'close')
    onTestFinished(async () => void (child.kill(), await ended))
    let output = ''
    for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (output += text))
    await expect.poll(() => output, { timeout: 120_000 }).toContain('listening on')
    return /listening on (http[^\s"]+)/.exec(output)![1]!
  }

  /** Compiles one app as an ES module and as CommonJS. */
  async compile(client: string, auth: string) {
    for (const file of ['app.mts', 'app.cts']) writeFileSync(join(this.folder, file), app(client, auth))
    await run(this.folder, [tool('tsc'), '--strict', '--skipLibCheck', '--module', 'node20', 'app.mts', 'app.cts'])
  }

  async expectToSend(url: string, backend: 'native' | 'portable') {
    for (const file of ['app.mjs', 'app.cjs']) {
      expect(await run(this.folder, [process.execPath, ...GUARD, file, url], {}, 120_000), file).toBe(
        `hello ${backend} true`,
      )
    }
  }
}
