import * as sdk from '@bsv/sdk'
import { getVerifiableCertificates, KeyWallet, Peer, SessionManager, SocketTransport } from 'bsv-messagebox/auth'
import { once } from 'node:events'
import { createServer } from 'node:http'
import { Server } from 'socket.io'
import { io } from 'socket.io-client'
import { describe, expect, it, onTestFinished, vi } from 'vitest'
import { certifiedSdkWallet, certifiedWallet, FIELDS, LICENCE, MEMBER, NAME_OF_MEMBER } from '../support/certificates'

/** Two ends of a wire. `send` waits for the receiver only where `blocking`, which the SDK's peer cannot bear. */
function wire(blocking = false): any[] {
  const ends = [0, 1].map((side): any => ({
    sent: [],
    alter: (message: any) => message,
    onData: async (callback: any) => void (ends[side].receive = callback),
    async send(message: any) {
      const copy = ends[side].alter(JSON.parse(JSON.stringify(message)))
      if (!copy) return
      ends[side].sent.push(copy)
      if (blocking) await ends[1 - side].receive(copy)
      else setImmediate(() => ends[1 - side].receive(copy))
    },
  }))
  return ends
}

function observed(peer: any, wallet: any) {
  const seen = {
    peer,
    wallet,
    key: wallet.identityKey,
    messages: [] as any[],
    certificates: [] as any[],
    errors: [] as any[],
  }
  peer.listenForGeneralMessages((sender: string, payload: number[]) => seen.messages.push([sender, payload]))
  peer.listenForCertificatesReceived((_sender: string, certificates: any[]) => seen.certificates.push(...certificates))
  peer.listenForErrors?.((error: any) => seen.errors.push(error.code ?? error.message))
  return seen
}

const ours = async (end: any, options?: any, wallet?: any) => {
  wallet ??= await certifiedWallet()
  return observed(new Peer(wallet, end, options), wallet)
}
const theirs = async (end: any, requested?: any) => {
  const wallet = await certifiedSdkWallet()
  return observed(new sdk.Peer(wallet, end, requested), wallet)
}
const revealed = ({ certificates, wallet }: any) =>
  Promise.all(
    certificates.map(
      (shown: any) =>
        shown.decryptedFields ?? sdk.VerifiableCertificate.fromCertificate(shown, shown.keyring).decryptFields(wallet),
    ),
  )

describe.each([
  ["ours calls the SDK's", ours, theirs, false],
  ["the SDK's calls ours", theirs, ours, false],
  ['ours calls ours over a blocking transport', ours, ours, true],
])('Peer: %s', (_name, caller, callee, blocking) => {
  async function pair(callerWants?: any, calleeWants?: any) {
    const [a, b] = wire(blocking)
    return [await caller(a, callerWants), await callee(b, calleeWants)] as const
  }

  it('exchanges messages', async () => {
    const [alice, bob] = await pair()
    await alice.peer.toPeer([1, 2, 255], bob.key)
    await expect.poll(() => bob.messages).toEqual([[alice.key, [1, 2, 255]]])
    await bob.peer.toPeer([])
    await expect.poll(() => alice.messages).toEqual([[bob.key, []]])
  })

  it('exchanges certificates both ways in the handshake, with only the requested fields', async () => {
    const [alice, bob] = await pair(NAME_OF_MEMBER, NAME_OF_MEMBER)
    await alice.peer.toPeer([1])
    await expect.poll(() => bob.messages).toHaveLength(1)
    expect([await revealed(alice), await revealed(bob)]).toEqual([[{ name: FIELDS.name }], [{ name: FIELDS.name }]])
  })

  it('asks for certificates later', async () => {
    const [alice, bob] = await pair()
    await alice.peer.requestCertificates({ ...NAME_OF_MEMBER, types: { [MEMBER]: ['email'] } }, bob.key)
    await expect.poll(() => revealed(alice)).toEqual([{ email: FIELDS.email }])
  })
})

describe('Peer', () => {
  async function pair(aliceOptions?: any, bobOptions?: any, aliceWallet?: any) {
    const [toBob, toAlice] = wire()
    return { toBob, toAlice, alice: await ours(toBob, aliceOptions, aliceWallet), bob: await ours(toAlice, bobOptions) }
  }

  it('keeps order over a real socket, with one handshake, however slow the wallets are', async () => {
    const http = createServer().listen(0, '127.0.0.1')
    const server = new Server(http)
    await once(http, 'listening')
    const socket = io(`http://127.0.0.1:${(http.address() as any).port}`, { transports: ['websocket'] })
    onTestFinished(async () => (socket.close(), await server.close()))
    const accepted = await new Promise<any>((resolve) => server.on('connection', resolve))
    let calls = 0
    const erratic = (wallet: any = KeyWallet.random()) => {
      const slow = (name: string) => (args: any) =>
        new Promise((resolve) => setTimeout(resolve, (calls++ * 7) % 5)).then(() => wallet[name](args))
      return Object.fromEntries(
        ['getPublicKey', 'createSignature', 'verifySignature'].map((name) => [name, slow(name)]),
      )
    }
    const [alice, bob] = [
      await ours(new SocketTransport(socket), {}, erratic()),
      await ours(new SocketTransport(accepted), {}, erratic()),
    ]
    const frames = vi.fn()
    accepted.on('authMessage', frames)

    const numbers = Array.from({ length: 50 }, (_, n) => n)
    await Promise.all(numbers.map((n) => alice.peer.toPeer(Uint8Array.of(n))))
    await expect.poll(() => bob.messages.map(([, payload]) => payload[0])).toEqual(numbers)
    expect(frames).toHaveBeenCalledTimes(51)
  })

  it('refuses replayed, altered and malformed messages, and goes on', async () => {
    const { alice, bob, toBob, toAlice } = await pair()
    await alice.peer.toPeer([1])
    await expect.poll(() => bob.messages).toHaveLength(1)
    toBob.alter = (message: any) => ({ ...message, payload: [9] })
    await alice.peer.toPeer([2])
    await expect(toAlice.receive(toBob.sent[1])).rejects.toThrow('received before')
    await expect(toAlice.receive(null)).rejects.toMatchObject({ code: 'ERR_AUTH_MALFORMED' })
    toBob.alter = (message: any) => message
    await alice.peer.toPeer([3])
    await expect.poll(() => bob.messages.map(([, payload]) => payload)).toEqual([[1], [3]])
    expect(bob.errors).toHaveLength(3)
  })

  it('counts a caller as authenticated only once it has signed', async () => {
    const { alice, bob } = await pair()
    await alice.peer.getAuthenticatedSession(bob.key.toUpperCase())
    expect([alice.peer.isAuthenticated(bob.key), bob.peer.isAuthenticated(alice.key)]).toEqual([true, false])
    await alice.peer.toPeer([1])
    await expect.poll(() => bob.peer.isAuthenticated(alice.key)).toBe(true)
  })

  it('refuses an answer from another identity, or with a wrong signature', async () => {
    const { alice, toAlice } = await pair()
    const other = KeyWallet.random().identityKey
    await expect(alice.peer.toPeer([1], other)).rejects.toMatchObject({ code: 'ERR_IDENTITY_MISMATCH' })
    toAlice.alter = (message: any) => ({ ...message, identityKey: other })
    await expect(alice.peer.toPeer([1], other)).rejects.toMatchObject({ code: 'ERR_AUTH_FAILED' })
  })

  it('does not shake hands with its own echo', async () => {
    const echo: any = { onData: (callback: any) => (echo.send = callback) }
    await expect(new Peer(KeyWallet.random(), echo).toPeer([1])).rejects.toThrow('sent back')
  })

  it('waits 30 s for a handshake, or until it is closed', async () => {
    vi.useFakeTimers()
    onTestFinished(() => void vi.useRealTimers())
    const peer = new Peer(KeyWallet.random(), { send() {}, onData() {} })
    const failed = vi.fn()
    peer.toPeer([1]).catch(failed)
    await vi.advanceTimersByTimeAsync(29_999)
    expect(failed).not.toHaveBeenCalled()
    await vi.advanceTimersByTimeAsync(1)
    expect(failed.mock.calls).toMatchObject([[{ code: 'ERR_TIMEOUT' }]])

    const waiting = peer.toPeer([1])
    peer.close()
    await expect(waiting).rejects.toMatchObject({ code: 'ERR_CLOSED' })
    expect(vi.getTimerCount()).toBe(0)
  })

  it('keeps a working session through a flood of handshakes', async () => {
    const { alice, bob, toBob, toAlice } = await pair({}, { sessionManager: new SessionManager(2) })
    await alice.peer.toPeer([1])
    await expect.poll(() => bob.messages).toHaveLength(1)
    for (let count = 0; count < 5; count++) await toAlice.receive(toBob.sent[0])
    await Promise.all([alice.peer.toPeer([2]), bob.peer.toPeer([3], alice.key)])
    await expect.poll(() => [bob.messages.length, alice.messages.length]).toEqual([2, 1])
  })

  it('reports a listener that throws, calls the others, and forgets one that stops', async () => {
    const { alice, bob } = await pair()
    const stopped = vi.fn()
    bob.peer.stopListeningForGeneralMessages(bob.peer.listenForGeneralMessages(stopped))
    bob.peer.listenForGeneralMessages(() => Promise.reject(new Error('Oops')))
    await alice.peer.toPeer([1])
    await expect.poll(() => bob.errors).toEqual(['Oops'])
    expect([bob.messages.length, stopped.mock.calls.length]).toEqual([1, 0])
  })

  it('holds messages until the required certificates have verified', async () => {
    const { alice, bob } = await pair({}, NAME_OF_MEMBER)
    const asked = vi.fn()
    alice.peer.listenForCertificatesRequested(asked)
    await Promise.all([alice.peer.toPeer([1]), alice.peer.toPeer([2])])
    await expect.poll(() => bob.peer.isAuthenticated(alice.key)).toBe(true)
    expect([asked.mock.calls, bob.messages]).toEqual([[[bob.key, NAME_OF_MEMBER]], []])
    await expect(bob.peer.toPeer([1], alice.key)).rejects.toMatchObject({ code: 'ERR_CERTIFICATES_REQUIRED' })

    await alice.peer.sendCertificateResponse(
      bob.key,
      await getVerifiableCertificates(alice.wallet, NAME_OF_MEMBER, bob.key),
    )
    await expect.poll(() => bob.messages.map(([, payload]) => payload)).toEqual([[1], [2]])
  })

  it('holds no more than a hundred', async () => {
    const { alice, bob } = await pair({}, NAME_OF_MEMBER, await certifiedWallet({ type: LICENCE }))
    for (let count = 0; count < 101; count++) await alice.peer.toPeer([1])
    await expect.poll(() => bob.errors).toEqual(['ERR_CERTIFICATES_REQUIRED'])
    expect(bob.messages).toEqual([])
  })

  it("checks certificates against its own request, whatever the sender's message claims", async () => {
    const stranger = KeyWallet.random()
    const { alice, bob, toBob } = await pair({}, NAME_OF_MEMBER, await certifiedWallet({ by: stranger }))
    const claimed = { ...NAME_OF_MEMBER, certifiers: [stranger.identityKey] }
    toBob.alter = (message: any) => (message.certificates ? { ...message, requestedCertificates: claimed } : message)
    await alice.peer.toPeer([1])
    await alice.peer.sendCertificateResponse(bob.key, await getVerifiableCertificates(alice.wallet, claimed, bob.key))
    await expect.poll(() => bob.errors).toEqual(['ERR_INVALID_CERTIFICATE'])
    expect([bob.messages, bob.certificates]).toEqual([[], []])
  })
})
