import { once } from 'node:events'
import { createServer, type IncomingMessage } from 'node:http'
import type { AddressInfo } from 'node:net'
import { json } from 'node:stream/consumers'
import { Transaction } from '@bsv/sdk'
import type { MockChain } from './mock-chain'

const ARC_STATUS = { accepted: 'SEEN_ON_NETWORK', 'double spend': 'DOUBLE_SPEND_ATTEMPTED', rejected: 'REJECTED' }
const EXTENDED_FORMAT_MARKER = '0000000000ef'

/** A mock chain behind the HTTP interfaces of a Block Headers Service and of ARC. */
export class ChainServices {
  url = ''
  broadcasts = 0
  /** While true, every request is answered 503. */
  down = false

  readonly #server = createServer((request, response) => {
    const reply = (status: number, body: object): void =>
      void response.writeHead(status, { 'content-type': 'application/json' }).end(JSON.stringify(body))
    if (this.down) return reply(503, {})
    this.#answer(request).then(
      (body) => reply(200, body),
      (error: unknown) => reply(400, { status: 400, detail: String(error) }),
    )
  })

  private constructor(private readonly chain: MockChain) {}

  static async start(chain: MockChain): Promise<ChainServices> {
    const services = new ChainServices(chain)
    await once(services.#server.listen(0, '127.0.0.1'), 'listening')
    services.url = `http://127.0.0.1:${(services.#server.address() as AddressInfo).port}`
    return services
  }

  /** The settings that point a server at this chain. */
  get env(): { HEADERS_URL: string; ARC_URL: string } {
    return { HEADERS_URL: this.url, ARC_URL: this.url }
  }

  async close(): Promise<void> {
    this.#server.closeAllConnections()
    await once(this.#server.close(), 'close')
  }

  async #answer(request: IncomingMessage): Promise<object> {
    if (request.url?.endsWith('/tip/longest')) return { height: await this.chain.tracker.currentHeight() }
    if (request.url?.endsWith('/merkleroot/verify'))
      return this.#verify((await json(request)) as { merkleRoot: string; blockHeight: number }[])
    const { rawTx } = (await json(request)) as { rawTx: string }
    const transaction =
      rawTx.slice(8, 20) === EXTENDED_FORMAT_MARKER ? Transaction.fromHexEF(rawTx) : Transaction.fromHex(rawTx)
    this.broadcasts++
    return { txid: transaction.id('hex'), txStatus: ARC_STATUS[await this.chain.post(transaction)], extraInfo: '' }
  }

  async #verify(roots: { merkleRoot: string; blockHeight: number }[]): Promise<object> {
    const valid = await Promise.all(
      roots.map(({ merkleRoot, blockHeight }) => this.chain.tracker.isValidRootForHeight(merkleRoot, blockHeight)),
    )
    const state = (confirmed?: boolean): string => (confirmed ? 'CONFIRMED' : 'INVALID')
    return {
      confirmationState: state(valid.every(Boolean)),
      confirmations: roots.map((root, index) => ({ ...root, confirmation: state(valid[index]) })),
    }
  }
}
