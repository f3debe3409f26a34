import { subscribe, unsubscribe } from 'node:diagnostics_channel'
import { afterAll, beforeAll, expect, it } from 'vitest'
import { z } from 'zod'
import { MessageController } from '../../apps/server/src/messages/message.controller'
import { startServer, type TestServer } from '../support/server'
import { HttpPeer } from '../support/wire'

let server: TestServer
let document: any
const served = new Set<string>()

beforeAll(async () => {
  const watch = ({ fastify }: any) =>
    fastify.addHook('onRoute', ({ method, url }: any) => {
      if (method !== 'HEAD') served.add(`${method} ${url.replace(/:(\w+)/, '{$1}')}`)
    })
  subscribe('fastify.initialization', watch)
  server = await startServer({ MAX_ACKNOWLEDGE_IDS: '7' })
  unsubscribe('fastify.initialization', watch)
  for (const path of Object.keys(server.app.get(MessageController).hotRoutes())) served.add(`POST ${path}`)
  document = await (await fetch(`${server.url}/openapi.json`)).json()
})
afterAll(() => server.close())

const operations = () =>
  Object.entries<any>(document.paths).flatMap(([path, methods]) =>
    Object.entries<any>(methods).map(([method, operation]) => ({ method: method.toUpperCase(), path, operation })),
  )
const schemaOf = (part: any) => z.fromJSONSchema(part.content['application/json'].schema)

it('describes every route that is served, and no other', () => {
  expect(new Set(operations().map(({ method, path }) => `${method} ${path}`))).toEqual(served)
})

it('says rightly which routes need a signature', async () => {
  for (const { method, path, operation } of operations()) {
    const { status } = await fetch(server.url + path, { method })
    expect(status === 401, path).toBe(operation.security.length > 0)
  }
})

it("shows this server's own limits", () => {
  const { schema } = document.paths['/acknowledgeMessage'].post.requestBody.content['application/json']
  expect(schema.properties.messageIds.maxItems).toBe(7)
})

it('fits real requests and their answers', async () => {
  const peer = await HttpPeer.open(server.url)
  const message = (messageId: string) => ({ recipient: peer.key, messageBox: 'inbox', messageId, body: 'hello' })
  const calls: [string, object?][] = [
    ['/sendMessage', { message: message('a') }],
    ['/sendMessages', { messages: [message('b')] }],
    ['/listMessages', { messageBox: 'inbox' }],
    ['/acknowledgeMessage', { messageIds: ['a'] }],
    ['/permissions/set', { messageBox: 'inbox', recipientFee: 5 }],
    ['/permissions/get?messageBox=inbox'],
    ['/permissions/list'],
    [`/permissions/quote?messageBox=inbox&recipient=${peer.key}`],
    [`/permissions/quote?messageBox=inbox&recipient=${peer.key}&recipient=${server.identityKey}`],
    ['/registerDevice', { fcmToken: 'a-token-of-a-device' }],
    ['/devices'],
    ['/unregisterDevice', { fcmToken: 'a-token-of-a-device' }],
    ['/info'],
    ['/ready'],
  ]
  for (const [target, body] of calls) {
    const operation = document.paths[target.split('?')[0]!][body ? 'post' : 'get']
    if (body) expect(schemaOf(operation.requestBody).safeParse(body).error, target).toBeUndefined()
    const { json } = await (body ? peer.post(target, body) : peer.get(target))
    expect(schemaOf(operation.responses[200]).safeParse(json).error, target).toBeUndefined()
  }
})
