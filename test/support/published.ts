import { MessageBoxClient } from '@bsv/message-box-client'
import { PrivateKey, ProtoWallet } from '@bsv/sdk'
import { generatePrivateKey } from 'bsv-messagebox/auth'

/** The published client on the SDK's wallet, with overlay look-ups answered empty. */
export function publishedClient(host: string, privateKey = generatePrivateKey()) {
  const key = PrivateKey.fromHex(privateKey)
  const client = new MessageBoxClient({ host, walletClient: new ProtoWallet(key) as any, networkPreset: 'local' })
  ;(client as any).lookupResolver = { query: async () => ({ type: 'output-list', outputs: [] }) }
  return Object.assign(client, { key: key.toPublicKey().toString() })
}
