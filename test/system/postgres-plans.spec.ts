import { KeyWallet } from 'bsv-messagebox/auth'
import { expect, it } from 'vitest'
import { Fanout } from '../../apps/server/src/messages/fanout'
import { useServices } from '../support/cluster'
import { queryOnce } from '../support/postgres'
import { HttpPeer, SocketPeer } from '../support/wire'

// The plans are those of the running server's own statements, as auto_explain logs them.

const services = useServices()
const TABLES = ['messages', 'inbox_usage', 'acknowledged', 'permissions']

/** The most rows or pages that a step of a plan read for one look-up. */
function widestScan(plan: any): number {
  const rows = plan['Relation Name'] ? plan['Actual Rows'] + (plan['Rows Removed by Filter'] ?? 0) : 0
  const pages = plan['Index Name'] && !plan.Plans ? plan['Shared Hit Blocks'] / (plan['Actual Loops'] || 1) : 0
  return Math.max(rows, pages, ...(plan.Plans ?? []).map(widestScan))
}

async function explainedServer() {
  const env = await services.env({ CLUSTER_SWEEP_SECONDS: '3600' })
  const sql = (text: string) => queryOnce(env.DB_SOURCE!, text)
  const alter = `ALTER DATABASE ${new URL(env.DB_SOURCE!).pathname.slice(1)} SET`
  await sql(`${alter} session_preload_libraries = auto_explain`)
  for (const setting of [
    'log_min_duration = 0',
    'log_analyze = on',
    'log_buffers = on',
    'log_format = json',
    'log_nested_statements = on',
  ]) {
    await sql(`${alter} auto_explain.${setting}`)
  }
  const node = await services.node(env)
  for (const table of TABLES) await sql(`ALTER TABLE ${table} SET (autovacuum_enabled = off); ANALYZE ${table}`)
  const [alice, bob] = [await HttpPeer.open(node.url), await HttpPeer.open(node.url)]

  // Every notice shows a gap, so that each push is read back from the database.
  const fanout = node.app.get(Fanout)
  const publish = fanout.publish.bind(fanout)
  fanout.publish = (message) => publish({ ...message, previousSequence: Infinity })

  async function roundTrip(id: string) {
    const socket = await SocketPeer.open(node.url, bob.wallet)
    const recipients = [bob.key, KeyWallet.random().identityKey]
    const message = { recipients, messageBox: 'inbox', messageId: [id, id], body: 'hi', idempotent: true }
    await alice.post('/sendMessage', { message })
    await socket.next(`sendMessage-${bob.key}-inbox`).finally(() => socket.close())
    await bob.post('/listMessages', { messageBox: 'inbox', limit: 5 })
    await bob.post('/listMessages', { messageBox: 'inbox', messageId: id })
    expect((await bob.acknowledge(id, 'another')).status).toBe(200)
  }

  return {
    sql,
    /** PostgreSQL settles on a statement's plan after five runs on a connection. */
    async settlePlans() {
      for (let run = 0; run < 15; run++) await roundTrip(`early ${run}`)
    },
    /** Rows in every table: for Bob, or for as many recipients. */
    fill(rows: number, owner: 'bob' | 'many') {
      const [unique, series] = [`md5('${owner}' || n)`, `FROM generate_series(1, ${rows}) AS n`]
      const recipient = owner === 'bob' ? `'${bob.key}'` : unique
      return sql(`
        INSERT INTO messages SELECT ${recipient}, ${unique}, 'inbox', n, 's', ${unique}, 1, 0, 4, 0, NULL, '"hi"' ${series};
        INSERT INTO inbox_usage SELECT ${recipient}, ${unique}, 1, 4, 0 ${series};
        INSERT INTO acknowledged SELECT ${unique}, 9e12 ${series};
        INSERT INTO permissions SELECT ${recipient}, 'inbox', ${unique}, 0, 0, 0 ${series}`)
    },
    async statementsThatScan() {
      let log = ''
      const collect = (text: Buffer) => (log += text)
      services.postgres.child.stderr!.on('data', collect)
      await roundTrip('late')
      await expect.poll(() => log).toMatch(/INSERT INTO acknowledged[^]*DELETE FROM messages[^]*\n\t}\n/)
      services.postgres.child.stderr!.off('data', collect)

      const plans = [...log.matchAll(/plan:\n(\t\{[^]*?\n\t\})\n/g)].map(([, json]) => JSON.parse(json!))
      const ours = plans.filter((plan) => !/generate_series|pg_class/.test(plan['Query Text']))
      expect(ours.length).toBeGreaterThanOrEqual(10)
      const outline = (plan: any) => JSON.stringify(plan, ['Index Name', 'Index Cond', 'Plans'])
      return ours.filter(({ Plan }) => widestScan(Plan) > 50).map((wide) => wide['Query Text'] + outline(wide.Plan))
    },
  }
}

it('only looks up by index after empty tables have filled, without help from autovacuum', async () => {
  const server = await explainedServer()
  await server.settlePlans()
  await server.fill(10_000, 'bob')
  await expect
    .poll(() => server.sql(`SELECT relname FROM pg_class WHERE relkind = 'r' AND reltuples >= 10000`))
    .toEqual(expect.arrayContaining(TABLES.map((relname) => ({ relname }))))
  expect(await server.statementsThatScan()).toEqual([])
})

it('only looks up by index in one full inbox, where the statistics say that all are nearly empty', async () => {
  const server = await explainedServer()
  await server.fill(10_000, 'many')
  await server.sql('ANALYZE')
  await server.settlePlans()
  await server.fill(10_000, 'bob')
  expect(await server.statementsThatScan()).toEqual([])
})
