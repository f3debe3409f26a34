import type { Wallet } from '@bsv/wallet-toolbox'
import { TaskFailAbandoned } from '@bsv/wallet-toolbox/out/src/monitor/tasks/TaskFailAbandoned'
import fc from 'fast-check'
import { expect, it, vi } from 'vitest'
import type { PeerPayClient } from 'bsv-messagebox/client'
import { fuzzing } from '../support/fuzz'
import { FUNDS, only, waiting, World, type Person } from './world'

const world = new World()

/** Counts the calls that a flow makes to the wallet, the server and the chain, and fails one of them. */
class Faults {
  readonly steps: string[] = []
  #struck = false

  /** After a crash nothing works, not even cleaning up. */
  constructor(private readonly fault?: { step: number; when: string; crash: boolean }) {}

  async step<Result>(name: string, effect: () => Promise<Result>): Promise<Result> {
    if (this.#struck && this.fault?.crash) throw new Error('Crashed')
    if (this.steps.push(name) - 1 !== this.fault?.step) return effect()
    this.#struck = true
    if (this.fault.when === 'after') await effect()
    throw new Error(`Failed ${this.fault.when} ${name}`)
  }

  /** Signing for the server is part of each request, so it is not a step of its own. */
  around<Target extends object>(target: Target): Target {
    const get = (_: Target, name: string | symbol) => {
      const member = Reflect.get(target, name)
      if (typeof member !== 'function') return member
      return (...args: any[]) => {
        const call = async () => member.apply(target, args)
        return args[0]?.identityKey || args[0]?.protocolID?.[1] === 'auth message signature'
          ? call()
          : this.step(String(name), call)
      }
    }
    return new Proxy(target, { get })
  }

  async run(person: Person, flow: (client: PeerPayClient) => Promise<unknown>) {
    const { tracker, broadcaster } = world.chain
    const client = world.client(
      { wallet: this.around(person.wallet) },
      { chainTracker: this.around(tracker), broadcaster: this.around(broadcaster) },
    )
    const realFetch = globalThis.fetch
    const spy = vi.spyOn(globalThis, 'fetch').mockImplementation((url, init) => {
      const { pathname } = new URL(String(url))
      return /auth|info/.test(pathname) ? realFetch(url, init) : this.step(pathname, () => realFetch(url, init))
    })
    await flow(client).catch((error) => (this.#struck ? undefined : Promise.reject(error)))
    spy.mockRestore()
  }
}

/** What a wallet's monitor does by itself after some minutes: it frees the coins of a transaction that was never signed. */
async function releaseAbandoned({ storage }: Wallet) {
  await new TaskFailAbandoned({ storage, options: { abandonedMsecs: -1000 } } as any).runTask()
}

async function acceptAll({ client }: Person) {
  for (const payment of await client.listIncomingPayments()) await client.acceptPayment(payment)
}

type Flow = (
  alice: Person,
  bob: Person,
  amount: number,
) => Promise<{ actor: Person; act: (client: PeerPayClient) => Promise<unknown>; bobKeeps: number }>

async function incoming(alice: Person, bob: Person, amount: number) {
  await alice.client.sendPayment({ recipient: bob.key, amount })
  return only(bob.client.listIncomingPayments())
}

const send: Flow = async (alice, bob, amount) => ({
  actor: alice,
  act: (client) => client.sendPayment({ recipient: bob.key, amount, paymentId: 'The one payment' }),
  bobKeeps: amount,
})
const accept: Flow = async (alice, bob, amount) => {
  const payment = await incoming(alice, bob, amount)
  return { actor: bob, act: (client) => client.acceptPayment(payment), bobKeeps: amount }
}
const reject: Flow = async (alice, bob, amount) => {
  const payment = await incoming(alice, bob, amount)
  return { actor: bob, act: (client) => client.rejectPayment(payment), bobKeeps: 1000 }
}

async function play(flow: Flow, faults: Faults, amount: number, resendFirst: boolean) {
  const [alice, bob, miners] = [await world.person(), await world.person(), world.meter()]
  const { actor, act, bobKeeps } = await flow(alice, bob, amount)
  const minersFromActor = world.meter()
  await faults.run(actor, act)

  await releaseAbandoned(actor.wallet)
  const restarted = world.client(actor)
  if (resendFirst) expect((await restarted.resendPendingPayments()).failed).toEqual([])
  await act(restarted)
  await acceptAll(alice)
  await acceptAll(bob)

  const paidByBob = actor === bob ? minersFromActor() : 0
  expect(await bob.balance()).toBe(FUNDS + bobKeeps - paidByBob)
  expect(await alice.balance()).toBe(FUNDS - bobKeeps - (miners() - paidByBob))
  expect([await waiting(alice), await waiting(bob), await restarted.listPendingPayments()]).toEqual([0, 0, []])
}

it.each([
  ['send', send, ['/permissions/quote', 'createAction', '/sendMessage', 'relinquishOutput']],
  ['accept', accept, ['broadcast', 'internalizeAction', '/acknowledgeMessage']],
  [
    'reject',
    reject,
    ['broadcast', 'createAction', 'signAction', '/sendMessage', 'relinquishOutput', '/acknowledgeMessage'],
  ],
])(
  'accounts for every satoshi when each step of %s fails, before and after its effect',
  { timeout: 600_000 },
  async (_, flow, mustInclude) => {
    vi.spyOn(console, 'error').mockImplementation(() => undefined)
    const rehearsal = new Faults()
    await play(flow, rehearsal, 5000, false)
    expect(rehearsal.steps).toEqual(expect.arrayContaining(mustInclude))

    const choice = fc.record({
      amount: fc.integer({ min: 2000, max: 50_000 }),
      crash: fc.boolean(),
      resendFirst: fc.boolean(),
    })
    const choices = fc.sample(choice, { seed: fuzzing().seed, numRuns: rehearsal.steps.length * 2 })
    for (const [index, { amount, crash, resendFirst }] of choices.entries()) {
      const fault = { step: index >> 1, when: index % 2 ? 'after' : 'before', crash }
      const faults = new Faults(fault)
      await play(flow, faults, amount, resendFirst).catch((cause) => {
        throw new Error(`${crash ? 'A crash' : 'A failure'} ${fault.when} ${rehearsal.steps[fault.step]}`, { cause })
      })
      expect(faults.steps[fault.step]).toBe(rehearsal.steps[fault.step])
    }
  },
)
