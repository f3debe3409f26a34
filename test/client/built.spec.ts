import { execFile } from 'node:child_process'
import { promisify } from 'node:util'
import { expect, it } from 'vitest'
import { serverPerFile } from './servers'

const server = serverPerFile()

const APP = `
  const client = new MessageBoxClient({ host: process.argv[1], walletClient: KeyWallet.random(), overlay: false })
  const recipient = await client.getIdentityKey()
  const handled = new Promise((resolve) => client.subscribe('inbox', ({ body }) => resolve(body)))
  await client.listenForLiveMessages({ messageBox: 'other', onMessage() {} })
  await client.sendLiveMessage({ recipient, messageBox: 'inbox', body: 'built' })
  const body = await handled
  await client.close()
  // The debugger knows every script, whether it was required or imported.
  const [session, loaded] = [new (process.getBuiltinModule('node:inspector').Session)(), []]
  session.connect()
  session.on('Debugger.scriptParsed', ({ params }) => loaded.push(params.url))
  session.post('Debugger.enable')
  session.disconnect()
  process.on('exit', () => console.log(JSON.stringify({ body, loaded })))`

it.each([
  ['commonjs', `const { KeyWallet, MessageBoxClient } = require('bsv-messagebox/client'); (async () => {${APP}})()`],
  ['module', `import { KeyWallet, MessageBoxClient } from 'bsv-messagebox/client'; ${APP}`],
])('runs as %s, loads nothing of the server, and exits by itself after close()', async (type, source) => {
  const args = ['--require', './test/support/loopback-guard.cjs', `--input-type=${type}`, '-e', source, server.url]
  const { stdout, stderr } = await promisify(execFile)(process.execPath, args, { timeout: 60_000 })
  const { body, loaded } = JSON.parse(stdout)
  expect([body, stderr]).toEqual(['built', ''])
  expect(loaded).toContainEqual(expect.stringMatching(/message-box-client\.js$|node.client\.mjs$/))
  const ofTheServer =
    /dist.apps.|node_modules.(@nestjs|fastify|typeorm|sqlite3|pg|ioredis|firebase-admin|socket\.io)[\\/]/
  expect(loaded.filter((path: string) => ofTheServer.test(path))).toEqual([])
})
