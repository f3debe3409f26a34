// Runs one of the README's examples, word for word, on what it takes for granted. Usage: example-world FILE SERVER_PORT
import net from 'node:net'
import { pathToFileURL } from 'node:url'
import { WalletClient } from '@bsv/sdk'
import { MockChain } from '../support/mock-chain'

const [example, serverPort] = process.argv.slice(2) as [string, string]

// Loopback's port 8080 is the test's own server, whatever else may be listening there, and nothing else can be reached.
const connect = net.Socket.prototype.connect as (this: net.Socket, options: object) => net.Socket
net.Socket.prototype.connect = function (this: net.Socket, first: any) {
  const [{ host, port }, onConnect] = Array.isArray(first) ? first : [first]
  if (!['localhost', '127.0.0.1'].includes(host) || Number(port) !== 8080) {
    process.nextTick(() => this.destroy(new Error(`An example reaches only the server, not ${host}:${port}`)))
    return this
  }
  if (onConnect) this.once('connect', onConnect)
  return connect.call(this, { host: '127.0.0.1', port: Number(serverPort) })
} as typeof net.Socket.prototype.connect

// Each WalletClient finds a funded wallet of its own, in place of the user's desktop wallet.
const chain = await MockChain.start()
const wallets = new WeakMap<WalletClient, ReturnType<MockChain['wallet']>>()
WalletClient.prototype.connectToSubstrate = async function (this: WalletClient) {
  if (!wallets.has(this)) wallets.set(this, chain.wallet())
  this.substrate = (await wallets.get(this)!).wallet
}

await import(pathToFileURL(example).href)
console.log(`Transactions on the chain: ${chain.transactions.length}`)
await chain.close()
