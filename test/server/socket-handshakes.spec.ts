import { once } from 'node:events'
import {
  AUTH_EVENT,
  decodeEvent,
  encodeEvent,
  finishHandshake,
  KeyWallet,
  startHandshake,
  type Session,
} from 'bsv-messagebox/auth'
import { io } from 'socket.io-client'
import { expect, onTestFinished, test } from 'vitest'
import { MAX_SOCKET_SESSIONS } from '../../apps/server/src/live/signed-socket'
import { publishedClient } from '../support/published'
import { useServer } from './fixture'

const box = useServer()

test('the published client starts to listen to several boxes at once', async () => {
  const [alice, bob] = [publishedClient(box.url), publishedClient(box.url)]
  onTestFinished(() => bob.disconnectWebSocket())
  const boxes = ['chat', 'jobs', 'news']
  const heard: unknown[] = []
  await bob.getIdentityKey()
  await Promise.all(
    boxes.map((messageBox) => bob.listenForLiveMessages({ messageBox, onMessage: ({ body }) => heard.push(body) })),
  )
  for (const messageBox of boxes) await alice.sendMessage({ recipient: bob.key, messageBox, body: messageBox })
  await expect.poll(() => heard).toEqual(boxes)
})

function connect() {
  const socket = io(box.url, { transports: ['websocket'], reconnection: false, forceNew: true })
  onTestFinished(() => void socket.close())
  const exchange = async (frame: object) => (await once(socket.emit(AUTH_EVENT, frame) as any, AUTH_EVENT))[0]
  return {
    exchange,
    async shakeHands(wallet: KeyWallet) {
      const us = { wallet, identityKey: wallet.identityKey }
      const hello = startHandshake(us)
      return finishHandshake(us, hello, await exchange(hello))
    },
    /** Gives the name of the answer, which must be signed in `answeredIn`. */
    async greet(session: Session, answeredIn = session) {
      const answer = await exchange(await session.wrap(encodeEvent('authenticated', {})))
      return decodeEvent(await answeredIn.unwrap(answer)).eventName
    },
  }
}

test('a socket keeps its newest sessions, and answers in the one that was last signed in', async () => {
  const [{ shakeHands, greet }, wallet] = [connect(), KeyWallet.random()]
  const [first, second] = [await shakeHands(wallet), await shakeHands(wallet)]
  expect(await greet(first)).toBe('authenticationSuccess')
  for (let held = 2; held < MAX_SOCKET_SESSIONS; held++) await shakeHands(wallet)
  expect(await greet(first)).toBe('authenticationSuccess')

  const newest = await shakeHands(wallet)
  expect([await greet(newest), await greet(second)]).toEqual(['authenticationSuccess', 'authenticationSuccess'])
  expect(await greet(first, second)).toBe('messageFailed')
})

test('a socket has one identity: another ends its sessions, or is refused once it has authenticated', async () => {
  const [{ shakeHands, greet, exchange }, alice, bob] = [connect(), KeyWallet.random(), KeyWallet.random()]
  const [asAlice, asBob] = [await shakeHands(alice), await shakeHands(bob)]
  expect([await greet(asAlice, asBob), await greet(asBob)]).toEqual(['authenticationFailed', 'authenticationSuccess'])

  const answer = await exchange(startHandshake({ wallet: alice, identityKey: alice.identityKey }))
  expect(decodeEvent(await asBob.unwrap(answer)).data).toMatchObject({ code: 'ERR_AUTH_FAILED' })
})
