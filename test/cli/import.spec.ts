import { describe, expect, it, vi } from 'vitest'
import { parseSettings } from '../../apps/server/src/config/settings'
import { importFrom } from '../../apps/server/src/maintenance/import/import'
import { HttpPeer } from '../support/wire'
import { Shell } from './command'
import { goData, writeGoFile } from './go-file'
import { bob, expectImport, expectServed } from './old-data'

// A test starts many processes, one after another.
vi.setConfig({ testTimeout: 360_000 })

describe("the Go server's file", () => {
  it.each(['DELETE', 'WAL'])('comes over once and stays untouched, with journal mode %s', async (journal) => {
    const [old, data] = [new Shell(), await goData()]
    writeGoFile(old.path('messagebox.db'), data.tables, journal)
    const files = old.files()
    await expectImport(new Shell({ BSV_NETWORK: 'local' }), [old.path('messagebox.db')], data)
    expect(old.files()).toEqual(files)
  })

  it('is finished by a second run after one that was cut off', async () => {
    const [shell, data] = [new Shell({ BSV_NETWORK: 'local' }), await goData()]
    writeGoFile(shell.path('old.db'), data.tables)
    const settings = parseSettings({ DB_SOURCE: shell.path('messagebox.db') })
    const cutOff = importFrom(shell.path('old.db'), settings, (what, done, total) => {
      if (what === 'Importing messages' && done > 500) throw new Error(`Cut off, ${total - done} short`)
    })
    await expect(cutOff).rejects.toThrow('Cut off, 700 short')
    expect(await shell.text(['import', 'old.db'])).toMatch(/^messages +700 +506 +1$/m)
    await expectServed((await shell.serve()).url, data)
  })

  it('brings what is new in a second run, and what only the old server could spell', async () => {
    const [shell, recipient] = [new Shell(), bob.wallet.identityKey]
    const message = (messageId: string, text: string, to = recipient) => ({
      ...{ messageId, messageBoxId: 1, sender: recipient, recipient: to, body: JSON.stringify({ message: text }) },
    })
    writeGoFile(shell.path('old.db'), { messageBox: [{ type: 'inbox' }], messages: [message('a', 'first')] })
    expect(await shell.text(['import', 'old.db'])).toContain("set SERVER_PRIVATE_KEY to the old server's key.")
    const later = [message('b', 'capitals', recipient.toUpperCase()), message('c'.repeat(300), 'long id')]
    writeGoFile(shell.path('old.db'), { messages: later })
    expect((await shell.json(['import', 'old.db'])).tables.messages).toMatchObject({ imported: 2, alreadyHere: 1 })

    const owner = await HttpPeer.open((await shell.serve()).url, bob.wallet)
    expect(await shell.failure(['import', 'old.db'])).toContain('A server is running')
    const messages = await owner.list('inbox')
    expect(messages.map(({ content }) => content)).toEqual(['first', 'capitals', 'long id'])
    await owner.acknowledge(...messages.map(({ messageId }) => messageId))
    expect(await owner.list('inbox')).toEqual([])
  })

  it.each(['DELETE', 'WAL'])('is not served or changed, and the advice works (%s)', async (journal) => {
    const shell = new Shell({ PORT: '0' })
    writeGoFile(shell.path('messagebox.db'), {}, journal)
    const files = shell.files()
    for (const command of ['serve', 'stats', 'backup copy.db', 'import messagebox.db']) {
      expect(await shell.failure(command.split(' '))).toContain(
        '`DB_SOURCE=bsv-messagebox.db messagebox import messagebox.db`',
      )
    }
    const DB_SOURCE = 'bsv-messagebox.db'
    expect(await shell.failure(['restore', 'messagebox.db'], { DB_SOURCE })).toContain('messagebox import')
    expect(shell.files()).toEqual(files)
    await shell.text(['import', 'messagebox.db'], { DB_SOURCE })
    await shell.serve({ DB_SOURCE })
  })
})

it("serve makes nothing on the TypeScript server's settings, and names the command", async () => {
  const shell = new Shell({ PORT: '0', KNEX_DB_CONNECTION: '{"host":"127.0.0.1","password":"secret"}' })
  const said = await shell.failure(['serve'])
  expect(said).toContain('Run `messagebox import`')
  expect(said).not.toContain('secret')
  expect(shell.files()).toEqual({})
})

it.each([
  ['absent.db', 'There is no file absent.db'],
  ['postgres://user:secret@127.0.0.1/db', 'must be a SQLite file or a mysql:// URL'],
  ['mysql://user:secret@127.0.0.1', 'A MySQL source is'],
  ['user:secret@tcp(127.0.0.1:3306)/db', 'must be a SQLite file or a mysql:// URL'],
])('import makes nothing from %s', async (source, reason) => {
  const shell = new Shell()
  const said = await shell.failure(['import', source])
  expect(said).toContain(reason)
  expect(said).not.toContain('secret')
  expect(shell.files()).toEqual({})
})
