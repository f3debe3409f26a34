// `npm run bench:cluster`: what a message and a socket cost on the nodes, in Redis and in PostgreSQL.
import { cpus, loadavg } from 'node:os'
import { setTimeout as sleep } from 'node:timers/promises'
import { generatePrivateKey } from 'bsv-messagebox/auth'
import { family, statOf } from '../support/daemon'
import { createDatabase, Postgres, queryOnce } from '../support/postgres'
import { Redis } from '../support/redis'
import { ServerProcess } from '../support/server-process'
import { HttpPeer, SocketPeer } from '../support/wire'
import { estimate, measurements, type Measured, type MessageCost, type SocketCost } from './cluster-estimate'
import { memoryMiB, messageTo, openPeers, succeeded } from './harness'

const PAIRS = 64
const PHASE_MS = 5000
const IDLE_SOCKETS = 2000

interface Rig {
  postgres: Postgres
  redis: Redis
  /** Senders talk to the first and recipients to the second, so every push crosses Redis. */
  nodes: [ServerProcess, ServerProcess]
}

/** User and system time, of a process and of its children, living or ended. */
function cpuMicroseconds(pid: number) {
  const ticks = family(pid).flatMap((member) => statOf(member)?.slice(11, 15) ?? [])
  return 10_000 * ticks.reduce((sum, part) => sum + Number(part), 0)
}

async function meters({ nodes, redis, postgres }: Rig): Promise<MessageCost> {
  const [{ log }] = await queryOnce(postgres.url, `SELECT (pg_current_wal_lsn() - '0/0')::float8 AS log`)
  const [first, second, inRedis, inPostgres] = [...nodes, redis, postgres].map(({ child }) =>
    cpuMicroseconds(child.pid!),
  )
  return { nodes: first! + second!, redis: inRedis!, postgres: inPostgres!, walBytes: log }
}

/** `work` gives the number of messages that it moved. */
async function costOf(rig: Rig, label: string, work: () => Promise<number>): Promise<MessageCost> {
  const [before, started] = [await meters(rig), performance.now()]
  const messages = await work()
  console.log(`${label}: ${messages} messages in ${((performance.now() - started) / 1000).toFixed(1)} s`)
  const after = await meters(rig)
  const each = (part: keyof MessageCost) => (after[part] - before[part]) / messages
  return { nodes: each('nodes'), redis: each('redis'), postgres: each('postgres'), walBytes: each('walBytes') }
}

async function messageCosts(rig: Rig) {
  const [senders, recipients] = await Promise.all(rig.nodes.map(({ url }) => openPeers(url, PAIRS)))
  const sockets = await Promise.all(recipients!.map(({ url, wallet }) => SocketPeer.open(url, wallet)))
  const waiting = sockets.map(() => [] as string[])
  let unheard = 0
  for (const socket of sockets) socket.onEvent = () => void unheard--

  async function sendAndPush(batch: number, ms: number) {
    let sent = 0
    const end = performance.now() + ms
    const sending = senders!.map(async (sender, index) => {
      while (performance.now() < end) {
        const messages = Array.from({ length: batch }, () => ({
          ...messageTo(recipients![index]!.key),
          idempotent: true,
        }))
        const answer =
          batch === 1
            ? sender.post('/sendMessage', { message: messages[0] })
            : sender.post('/sendMessages', { messages })
        succeeded(await answer)
        waiting[index]!.push(...messages.map(({ messageId }) => messageId))
        sent += batch
        unheard += batch
      }
    })
    await Promise.all(sending)
    for (const deadline = performance.now() + 20_000; unheard > 0; await sleep(10)) {
      if (performance.now() > deadline) throw new Error(`${unheard} pushes did not arrive.`)
    }
    return sent
  }
  async function acknowledgeAll(batch: number) {
    const total = waiting.flat().length
    const acknowledging = recipients!.map(async (recipient, index) => {
      while (waiting[index]!.length > 0) succeeded(await recipient.acknowledge(...waiting[index]!.splice(0, batch)))
    })
    return Promise.all(acknowledging).then(() => total)
  }

  await sendAndPush(1, PHASE_MS).then(() => acknowledgeAll(1))
  const runs: Measured[] = []
  for (const batch of [1, 20]) {
    const send = await costOf(rig, `Sent, ${batch} a request`, () => sendAndPush(batch, PHASE_MS))
    const acknowledge = await costOf(rig, `Acknowledged, ${batch} a request`, () => acknowledgeAll(batch))
    runs.push({ batch, send, acknowledge })
  }
  for (const socket of sockets) socket.close()
  return runs
}

async function socketCosts(rig: Rig): Promise<SocketCost> {
  // A new node, whose memory has no slack from the messages.
  const [other, node] = rig.nodes
  await node.kill()
  await node.launch()
  const redisBytes = async () => Number(/used_memory:(\d+)/.exec(await rig.redis.command('INFO', 'memory'))![1])
  const [nodeBefore, redisBefore] = [memoryMiB(node), await redisBytes()]
  const sockets: SocketPeer[] = []
  while (sockets.length < IDLE_SOCKETS) {
    sockets.push(...(await Promise.all(Array.from({ length: 100 }, () => SocketPeer.open(node.url)))))
  }
  const nodeBytes = ((memoryMiB(node) - nodeBefore) * 2 ** 20) / IDLE_SOCKETS
  const inRedis = ((await redisBytes()) - redisBefore) / IDLE_SOCKETS

  // The sweep then has a row to find for each.
  const sender = await HttpPeer.open(other.url)
  for (let start = 0; start < IDLE_SOCKETS; start += 100) {
    const messages = sockets.slice(start, start + 100).map(({ key }) => messageTo(key))
    succeeded(await sender.post('/sendMessages', { messages }))
  }
  await sleep(3000)
  const before = cpuMicroseconds(rig.postgres.child.pid!)
  await sleep(PHASE_MS)
  const sweep = (cpuMicroseconds(rig.postgres.child.pid!) - before) / IDLE_SOCKETS / (PHASE_MS / 1000)
  for (const socket of sockets) socket.close()
  return { nodeBytes, redisBytes: inRedis, sweepMicroseconds: sweep }
}

async function main() {
  console.log(`${cpus().length} × ${cpus()[0]?.model}, Node ${process.version}, load ${loadavg()[0]} at the start`)
  const [postgres, redis] = await Promise.all([Postgres.start(), Redis.start()])
  const started: ServerProcess[] = []
  try {
    const shared = { DB_DRIVER: 'postgres', DB_SOURCE: (await createDatabase(postgres.url)).url, REDIS_URL: redis.url }
    // Rate limits are counted, as in production, but never reached.
    const tuned = { RATE_LIMIT_PER_SECOND: '1000000', CLUSTER_SWEEP_SECONDS: '1' }
    const env = { ...shared, ...tuned, SERVER_PRIVATE_KEY: generatePrivateKey() }
    while (started.length < 2) started.push(await ServerProcess.start(env))
    const rig = { postgres, redis, nodes: started as Rig['nodes'] }
    const [runs, socket] = [await messageCosts(rig), await socketCosts(rig)]
    console.log(`\n${measurements(runs, socket)}\n\n${estimate(runs, socket)}`)
  } finally {
    for (const running of [...started, redis, postgres]) await running.close()
  }
}

main().then(() => process.exit())
