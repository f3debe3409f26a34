import { setTimeout as sleep } from 'node:timers/promises'
import { KeyWallet } from 'bsv-messagebox/auth'
import { MessageBoxClient } from 'bsv-messagebox/client'
import fc from 'fast-check'
import { expect, it } from 'vitest'
import { useServices } from '../support/cluster'
import { Nginx } from '../support/nginx'
import { queryOnce } from '../support/postgres'
import { ServerProcess } from '../support/server-process'

const MESSAGES = 10_000
const CLIENTS = 10
const LANES_A_CLIENT = 4
const SEED = Number(process.env.CHAOS_SEED ?? 1)
const VICTIMS = ['node 1', 'node 2', 'node 3', 'Redis', 'PostgreSQL'] as const

const services = useServices()

/** Each victim twice, in an order and for times that follow from the seed. */
function plan() {
  const all = [...VICTIMS, ...VICTIMS]
  const order = fc.sample(fc.noBias(fc.shuffledSubarray(all, { minLength: all.length })), {
    seed: SEED,
    numRuns: 1,
  })[0]!
  const pauses = fc.sample(fc.noBias(fc.integer({ min: 100, max: 1200 })), { seed: SEED, numRuns: all.length })
  return order.map((victim, index) => ({ victim, downMs: pauses[index]! }))
}

it(
  'delivers every accepted message once while nodes, Redis and PostgreSQL are killed',
  { timeout: 900_000 },
  async () => {
    const env = await services.env({ TRUST_PROXY: '1', LOG_LEVEL: 'info' })
    const nodes = await Promise.all([1, 2, 3].map(async () => services.closing(await ServerProcess.start(env))))
    const nginx = services.closing(await Nginx.start(nodes.map(({ url }) => url)))
    const { redis, postgres } = services
    const processes = {
      'node 1': nodes[0]!,
      'node 2': nodes[1]!,
      'node 3': nodes[2]!,
      Redis: redis,
      PostgreSQL: postgres,
    }

    const wallets = Array.from({ length: CLIENTS }, () => KeyWallet.random())
    const retry = { attempts: 200, maxDelayMs: 500, deadlineMs: 120_000 }
    const options = { host: nginx.url, overlay: false, networkPreset: 'local', retry } as const
    const clients = wallets.map((walletClient) => services.closing(new MessageBoxClient({ ...options, walletClient })))

    /** A client writes to each of the others in turn. */
    const recipientOf = (number: number) => (number + 1 + (Math.floor(number / CLIENTS) % (CLIENTS - 1))) % CLIENTS
    const [accepted, refusals] = [new Set<number>(), [] as string[]]
    const deliveries = new Map<number, number>()
    let misdelivered = 0
    for (const [index, client] of clients.entries()) {
      await client.subscribe('chaos', ({ body, sender }) => {
        const { number } = body as { number: number }
        deliveries.set(number, (deliveries.get(number) ?? 0) + 1)
        if (recipientOf(number) !== index || sender !== wallets[number % CLIENTS]!.identityKey) misdelivered++
      })
    }

    // Messages are let go in shares, so that every kill strikes while some are under way, on a machine of any speed.
    const faults = plan()
    const share = Math.ceil(MESSAGES / faults.length)
    let released = share
    async function lane(first: number) {
      const client = clients[first % CLIENTS]!
      for (let number = first; number < MESSAGES; number += CLIENTS * LANES_A_CLIENT) {
        while (number >= released) await sleep(20)
        const message = { recipient: wallets[recipientOf(number)]!.identityKey, messageBox: 'chaos', body: { number } }
        await (first < 2 * CLIENTS ? client.sendMessage(message) : client.sendLiveMessage(message)).then(
          () => accepted.add(number),
          (error) => refusals.push(`${error.code}: ${error.message}`),
        )
      }
    }
    async function wreak() {
      for (const { victim, downMs } of faults) {
        while (accepted.size + refusals.length < released - 0.7 * share) await sleep(5)
        // Redis then comes back with sessions whose latest nonces it has lost.
        if (victim === 'Redis') await redis.command('SAVE')
        await processes[victim].kill()
        await sleep(downMs)
        await processes[victim].launch()
        released += share
      }
    }
    await Promise.all([wreak(), ...Array.from({ length: CLIENTS * LANES_A_CLIENT }, (_, first) => lane(first))])

    const waiting = async () => (await queryOnce(env.DB_SOURCE!, 'SELECT COUNT(*)::int FROM messages'))[0].count
    for (let tries = 0; tries < 300 && (await waiting()) > 0; tries++) await sleep(200)
    const counts = {
      accepted: accepted.size,
      refused: refusals.length,
      delivered: deliveries.size,
      lost: [...accepted].filter((number) => !deliveries.has(number)).length,
      repeated: [...deliveries.values()].filter((times) => times > 1).length,
      misdelivered,
      unacknowledged: await waiting(),
    }
    console.log(`Seed ${SEED} killed ${faults.map(({ victim }) => victim).join(', ')}\n${JSON.stringify(counts)}`)

    expect([...new Set(refusals)]).toEqual([])
    const flawless = { refused: 0, lost: 0, repeated: 0, misdelivered: 0, unacknowledged: 0 }
    expect(counts).toEqual({ accepted: MESSAGES, delivered: MESSAGES, ...flawless })
    expect(nodes.map(({ alive }) => alive)).toEqual([true, true, true])
    expect(await queryOnce(env.DB_SOURCE!, 'SELECT * FROM inbox_usage WHERE messages <> 0 OR bytes <> 0')).toEqual([])
  },
)
