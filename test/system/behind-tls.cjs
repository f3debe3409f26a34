// Run by nginx.spec.ts as a process of its own, since Node reads NODE_EXTRA_CA_CERTS only at its start.
const { MessageBoxClient: PublishedClient } = require('@bsv/message-box-client')
const { PrivateKey, ProtoWallet } = require('@bsv/sdk')
const { KeyWallet } = require('bsv-messagebox/auth')
const { MessageBoxClient } = require('bsv-messagebox/client')

async function converse(host) {
  const ours = new MessageBoxClient({ host, walletClient: KeyWallet.random(), overlay: false, networkPreset: 'local' })
  const walletClient = new ProtoWallet(PrivateKey.fromRandom())
  const published = new PublishedClient({ host, walletClient, networkPreset: 'local' })
  published.lookupResolver = { query: async () => ({ type: 'output-list', outputs: [] }) }
  const [ourKey, publishedKey] = [await ours.getIdentityKey(), await published.getIdentityKey()]

  const heard = []
  for (const client of [ours, published]) {
    let onMessage
    heard.push(new Promise((resolve) => (onMessage = ({ body }) => resolve(body))))
    await client.listenForLiveMessages({ messageBox: 'chat', onMessage })
  }
  await published.sendLiveMessage({ recipient: ourKey, messageBox: 'chat', body: 'to ours' })
  await ours.sendLiveMessage({ recipient: publishedKey, messageBox: 'chat', body: 'to the published one' })

  await ours.sendMessage({ recipient: ourKey, messageBox: 'files', body: 'x'.repeat(5_000_000) })
  const [large] = await ours.listMessages({ messageBox: 'files' })
  const recipients = Array.from({ length: 100 }, () => KeyWallet.random().identityKey)
  const quote = await ours.getMessageBoxQuote({ recipient: recipients, messageBox: 'a b/../%2F?' })

  return {
    heard: await Promise.all(heard),
    connection: ours.connectionState,
    largeBytes: large.body.length,
    quoted: quote.quotesByRecipient.length,
  }
}

converse(process.argv[2]).then((report) => process.stdout.write(`\n${JSON.stringify(report)}`, () => process.exit()))
