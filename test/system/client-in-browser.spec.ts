import { expect, it, onTestFinished } from 'vitest'
import { listen } from '../auth/express-server'
import { bundleForBrowser, launchBrowser } from '../support/browser'
import { hear, newClient } from '../support/clients'
import { startServer } from '../support/server'

const APP = `
  import { KeyWallet, MessageBoxClient } from 'bsv-messagebox/client'

  globalThis.start = async (host) => {
    const client = new MessageBoxClient({ host, walletClient: KeyWallet.random(), overlay: false })
    await client.subscribe('inbox', async ({ sender, body }) => {
      document.body.textContent = body.text
      await client.sendLiveMessage({ recipient: sender, messageBox: 'inbox', body: 'live: ' + body.text })
      await client.sendMessage({ recipient: sender, messageBox: 'inbox', body: 'posted: ' + body.text })
    })
    const nodeGlobals = ['Buffer', 'process', 'require', 'global'].filter((name) => name in globalThis)
    return { key: await client.getIdentityKey(), state: client.connectionState, nodeGlobals }
  }`

it('sends and hears messages from a bundled page on another origin', async () => {
  const server = await startServer()
  onTestFinished(() => server.close())
  const script = bundleForBrowser(APP)
  const site = await listen((request, response) => {
    const isScript = request.url === '/app.js'
    response.setHeader('content-type', `${isScript ? 'text/javascript' : 'text/html'}; charset=utf-8`)
    response.end(isScript ? script : '<!doctype html><body><script src="/app.js"></script>')
  })
  const browser = await launchBrowser()
  onTestFinished(() => browser.close())
  const page = await browser.newPage()
  const faults: string[] = []
  page.on('pageerror', (error) => faults.push(error.message))
  page.on('console', (message) => message.type() === 'error' && faults.push(message.text()))
  await page.goto(site)

  const { key, ...seen } = await page.evaluate((host) => (globalThis as any).start(host), server.url)
  const alice = newClient(server.url)
  const heard = await hear(alice)
  await alice.sendMessage({ recipient: key, messageBox: 'inbox', body: { text: 'grüß dich 👋' } })

  await expect.poll(() => heard).toEqual(['live: grüß dich 👋', 'posted: grüß dich 👋'])
  expect(await page.textContent('body')).toBe('grüß dich 👋')
  expect(seen).toEqual({ state: 'connected', nodeGlobals: [] })
  expect(faults).toEqual([])
})
