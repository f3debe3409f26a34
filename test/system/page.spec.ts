import { join } from 'node:path'
import type { Browser, Page } from 'playwright-core'
import { afterAll, beforeAll, expect, it, onTestFinished } from 'vitest'
import { launchBrowser } from '../support/browser'
import { startServer, type Env } from '../support/server'

const MARKUP = '<img src=x onerror=alert(1)>'

let browser: Browser
beforeAll(async () => void (browser = await launchBrowser()))
afterAll(() => browser.close())

/** `trouble` collects dialogs, errors, breaches of the security policy and requests to any other host. */
async function visit(path: string, env: Env) {
  const server = await startServer(env)
  const context = await browser.newContext({ viewport: { width: 1120, height: 860 } })
  onTestFinished(() => context.close().then(server.close))
  const trouble: string[] = []
  context.on('dialog', (dialog) => (trouble.push(`A dialog: ${dialog.message()}`), dialog.dismiss()))
  context.on('weberror', (error) => trouble.push(error.error().message))
  context.on('console', (line) => line.type() === 'error' && trouble.push(line.text()))
  context.on(
    'request',
    (request) => request.url().startsWith(new URL(server.url).origin) || trouble.push(request.url()),
  )
  const page = await context.newPage()
  await page.goto(server.url + path)
  return { server, context, page, trouble }
}

async function say(page: Page, text: string) {
  await page.getByRole('textbox', { name: 'Message' }).fill(text)
  await page.keyboard.press('Enter')
  await expect.poll(() => page.locator('.sent p').allTextContents()).toContain(text)
}

const received = (page: Page) => expect.poll(() => page.locator('.received p').allTextContents())

/** With SCREENSHOTS set to a folder, the test leaves its pictures there. */
async function photograph(page: Page, name: string) {
  const folder = process.env.SCREENSHOTS
  if (folder) await page.screenshot({ path: join(folder, `${name}.png`), fullPage: name !== 'viewer' })
}

it('lets two tabs talk under a prefix, and shows markup as text', async () => {
  const env = { ROUTING_PREFIX: '/api', MESSAGEBOX_FEES: 'jobs=50' }
  const { server, context, page: first, trouble } = await visit('', env)
  await expect.poll(() => first.getByRole('status').textContent()).toBe('Live')
  await expect.poll(() => first.locator('#server-key').textContent()).toBe(server.identityKey)
  expect(await first.locator('#fees').textContent()).toContain('jobs50 satoshis')
  expect(await first.locator('#limits').textContent()).toContain('8 MiB')

  const [second] = await Promise.all([
    context.waitForEvent('page'),
    first.getByRole('link', { name: 'Open a second tab' }).press('Enter'),
  ])
  await expect.poll(() => second.getByRole('status').textContent()).toBe('Live')
  expect(await second.locator('#own-key').textContent()).not.toBe(await first.locator('#own-key').textContent())

  await say(second, 'Hello from the other tab')
  await received(first).toEqual(['Hello from the other tab'])
  await say(first, 'Got it: signed, encrypted and on disk.')
  await say(second, MARKUP)
  await received(first).toEqual(['Hello from the other tab', MARKUP])
  expect(await first.locator('#messages img').count()).toBe(0)
  await photograph(first, 'desktop')
  await say(first, '{"a":  1.0}')
  await received(second).toEqual(['Got it: signed, encrypted and on disk.', '{"a":  1.0}'])

  await second.setViewportSize({ width: 360, height: 740 })
  await second.emulateMedia({ colorScheme: 'dark' })
  await second.getByLabel('To', { exact: true }).fill('nobody')
  await second.getByRole('textbox', { name: 'Message' }).fill('Kept for another try')
  await second.keyboard.press('Enter')
  await expect.poll(() => second.getByRole('alert').textContent()).toMatch(/key/i)
  expect(await second.locator('#text').inputValue()).toBe('Kept for another try')
  expect(await second.evaluate(() => document.documentElement.scrollWidth)).toBe(360)
  await photograph(second, 'phone')
  expect(trouble).toEqual([])
})

it('works where sockets are off', async () => {
  const { page } = await visit('/', { ENABLE_WEBSOCKETS: 'false' })
  await expect.poll(() => page.getByRole('status').textContent()).toBe('Polling')
  await page.getByLabel('To', { exact: true }).fill((await page.locator('#own-key').textContent())!)
  await say(page, 'A note to myself')
  await received(page).toEqual(['A note to myself'])
})

it('shows the API in the viewer', async () => {
  const { page, trouble } = await visit('/docs', { ROUTING_PREFIX: '/api' })
  await page.getByText('/listMessages', { exact: true }).click()
  await page.getByText('nextOffset').first().waitFor()
  await photograph(page, 'viewer')
  expect(trouble).toEqual([])
})
