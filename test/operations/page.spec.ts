import { expect, it, onTestFinished } from 'vitest'
import { startServer } from '../support/server'
import { HttpPeer } from '../support/wire'

it('serves the page and all that it names under the prefix, with a strict policy', async () => {
  const server = await startServer({ ROUTING_PREFIX: '/api' })
  onTestFinished(server.close)
  for (const path of ['/', '/api', '/api/', '/api/docs']) {
    const page = await fetch(new URL(path, server.url))
    expect(page.headers.get('content-security-policy'), path).toMatch(/^default-src 'none'; script-src 'self';/)
    const links = [...(await page.text()).matchAll(/(?:src|href)="(.*?)"/g)].map(([, link]) => link!)
    expect(links).toContain('/api/assets/icon.svg')
    for (const link of links) {
      expect(link).toMatch(/^\/api\//)
      expect((await fetch(new URL(link, server.url), { method: 'HEAD' })).status, link).toBe(200)
    }
  }
  expect((await fetch(`${server.url}/assets/..%2F..%2Fpackage.json`)).status).toBe(404)
})

it('lets a browser keep a file, but gives a signed request all of it', async () => {
  const server = await startServer()
  onTestFinished(server.close)
  const url = `${server.url}/assets/page.css`
  const first = await fetch(url)
  expect(first.headers.get('content-encoding')).toBe('gzip')
  expect((await fetch(url, { headers: { 'if-none-match': first.headers.get('etag')! } })).status).toBe(304)

  const peer = await HttpPeer.open(server.url)
  const signed = await peer.get('/assets/page.css')
  expect([await peer.isSigned(signed), String(signed.bytes)]).toEqual([true, await first.text()])
})

it('is turned off by one setting', async () => {
  const server = await startServer({ ENABLE_PAGE: 'false' })
  onTestFinished(server.close)
  for (const path of ['/', '/docs', '/assets/page.js']) expect((await fetch(server.url + path)).status).toBe(404)
  expect((await fetch(`${server.url}/openapi.json`)).status).toBe(200)
})
