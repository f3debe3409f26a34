// `npm run demo:payment`: the walk through docs/payments.md, with a real server and real wallets on a chain in memory.
import { PeerPayClient } from 'bsv-messagebox/client'
import { MockChain, type ChainWallet } from '../support/mock-chain'
import { ServerProcess } from '../support/server-process'

const say = (line: string) => console.log(line)

async function walk(chain: MockChain, server: ServerProcess) {
  const [aliceWallet, bobWallet] = [await chain.wallet(100_000), await chain.wallet(0)]
  const clientFor = ({ wallet }: ChainWallet) =>
    new PeerPayClient({
      walletClient: wallet,
      messageBoxHost: server.url,
      overlay: false,
      retry: { attempts: 1 },
      chainTracker: chain.tracker,
      broadcaster: chain.broadcaster,
    })
  const [alice, bob] = [clientFor(aliceWallet), clientFor(bobWallet)]
  const recipient = bobWallet.identityKey
  const balances = async () =>
    say(`   Alice ${await aliceWallet.balance()}, Bob ${await bobWallet.balance()}, miners ${chain.minerFees}\n`)
  const acceptAll = async (name: string, client: PeerPayClient) => {
    for (const payment of await client.listIncomingPayments()) {
      const { amount } = await client.acceptPayment(payment)
      say(`   ${name} checks and accepts ${amount} satoshis${payment.token.memo ? `: "${payment.token.memo}"` : '.'}`)
    }
  }

  say('1. Alice pays Bob.')
  await alice.sendPayment({ recipient, amount: 5000, memo: 'Lunch' })
  await acceptAll('Bob', bob)
  await balances()

  say('2. Alice pays 3000 by mistake, and Bob rejects it.')
  await alice.sendPayment({ recipient, amount: 3000 })
  for (const payment of await bob.listIncomingPayments()) await bob.rejectPayment(payment)
  await acceptAll('Alice', alice)
  await balances()

  say('3. The server is killed just after the money has moved.')
  const { wallet } = aliceWallet
  const createAction = wallet.createAction.bind(wallet)
  wallet.createAction = (args) => createAction(args).finally(() => server.kill())
  await alice
    .sendPayment({ recipient, amount: 7000, memo: 'Tickets' })
    .catch(({ code }) => say(`   Alice gets ${code}.`))
  wallet.createAction = createAction
  await server.launch()
  const restarted = clientFor(aliceWallet)
  const { delivered } = await restarted.resendPendingPayments()
  say(`   The server and Alice's app start again, and it resends ${delivered.length} payment from her wallet.`)
  await acceptAll('Bob', bob)
  await balances()

  say('4. Bob spends what he got.')
  say(`   The chain takes ${await chain.spendAll(bobWallet)} satoshis from him.`)
  await Promise.all([alice, bob, restarted].map((client) => client.close()))
}

async function main() {
  const [chain, server] = [await MockChain.start(), await ServerProcess.start()]
  await walk(chain, server).finally(() => Promise.all([server.close(), chain.close()]))
}

void main()
