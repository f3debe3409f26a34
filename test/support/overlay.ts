import { Engine, KnexStorage, KnexStorageMigrations, type LookupService, type TopicManager } from '@bsv/overlay'
import { PushDrop, Transaction, Utils, type ChainTracker, type LockingScript } from '@bsv/sdk'
import express from 'express'
import { knex } from 'knex'
import { once } from 'node:events'
import type { AddressInfo } from 'node:net'
import { onTestFinished } from 'vitest'

const about = {
  getDocumentation: async () => 'MessageBox hosts',
  getMetaData: async () => ({ name: 'messagebox', shortDescription: 'MessageBox hosts' }),
}

function keyIn(script: LockingScript) {
  try {
    const { fields } = PushDrop.decode(script)
    return fields.length === 3 ? Utils.toHex(fields[0]!) : undefined
  } catch {
    return undefined
  }
}

/** A real overlay engine on loopback. It checks no advertisement's signature, so it admits forgeries too. */
export async function startOverlay(tracker: ChainTracker) {
  const database = knex({ client: 'better-sqlite3', connection: { filename: ':memory:' }, useNullAsDefault: true })
  // One migration is written for MySQL.
  const forSqlite = new Proxy(database, {
    get: (target, name) =>
      name === 'raw'
        ? (sql: string) => target.raw(sql.replace('INSERT IGNORE', 'INSERT OR IGNORE'))
        : Reflect.get(target, name),
  })
  for (const migration of KnexStorageMigrations.default) await migration.up(forSqlite as any)

  let advertised: { txid: string; outputIndex: number; identityKey?: string }[] = []
  const drop = (txid: string, outputIndex: number) =>
    void (advertised = advertised.filter((entry) => entry.txid !== txid || entry.outputIndex !== outputIndex))
  const topic: TopicManager = {
    ...about,
    identifyAdmissibleOutputs: async (beef) => ({
      outputsToAdmit: Transaction.fromBEEF(beef).outputs.flatMap((output, index) =>
        keyIn(output.lockingScript) ? [index] : [],
      ),
      coinsToRetain: [],
    }),
  }
  const lookup: LookupService = {
    ...about,
    admissionMode: 'locking-script',
    spendNotificationMode: 'none',
    outputAdmittedByTopic: ({ txid, outputIndex, lockingScript }: any) =>
      void advertised.unshift({ txid, outputIndex, identityKey: keyIn(lockingScript) }),
    outputSpent: ({ txid, outputIndex }) => drop(txid, outputIndex),
    outputEvicted: drop,
    lookup: async ({ query }: any) => advertised.filter(({ identityKey }) => identityKey === query.identityKey),
  }
  const engine = new Engine(
    { tm_messagebox: topic },
    { ls_messagebox: lookup },
    new KnexStorage(database as any),
    tracker,
  )

  const overlay = { url: '', lookups: 0, engine }
  const app = express()
  app.post('/submit', express.raw({ limit: '10mb' }), (request, response, next) => {
    const topics = JSON.parse(request.get('x-topics')!)
    engine.submit({ beef: [...request.body], topics }).then((steak) => response.json(steak), next)
  })
  app.post('/lookup', express.json(), (request, response, next) => {
    overlay.lookups++
    engine.lookup(request.body).then((answer) => response.json(answer), next)
  })
  const http = app.listen(0, '127.0.0.1')
  await once(http, 'listening')
  overlay.url = `http://127.0.0.1:${(http.address() as AddressInfo).port}`
  onTestFinished(async () => {
    http.close().closeAllConnections()
    await database.destroy()
  })
  return overlay
}
