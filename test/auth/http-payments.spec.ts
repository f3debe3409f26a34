import { createPaymentMiddleware } from '@bsv/payment-express-middleware'
import { AuthFetch, KeyWallet } from 'bsv-messagebox/auth'
import type { ServerOptions } from 'node:http'
import { afterAll, beforeAll, describe, expect, it } from 'vitest'
import { MockChain } from '../support/mock-chain'
import { expressServer } from './express-server'

const [FUNDS, PRICE] = [50_000, 700]
let chain: MockChain
beforeAll(async () => void (chain = await MockChain.start()))
afterAll(() => chain.close())

async function shop(serverOptions?: ServerOptions) {
  const [buyer, seller] = [await chain.wallet(FUNDS), await chain.wallet(0)]
  const server = await expressServer({ wallet: seller.wallet }, serverOptions)
  const charge: any = createPaymentMiddleware({ wallet: seller.wallet, calculateRequestPrice: () => PRICE })
  server.routes.post('/paid', charge, (request, response) => response.json(request.body))
  const [transactionsBefore, feesBefore] = [chain.transactions.length, chain.minerFees]
  return {
    ...server,
    buyer,
    seller,
    buy: (request = {}, options = {}) =>
      new AuthFetch(buyer.wallet, options).fetch(`${server.url}/paid`, {
        method: 'POST',
        body: { item: 1 },
        ...request,
      }),
    books: async () => ({
      transactions: chain.transactions.length - transactionsBefore,
      spent: FUNDS - (await buyer.balance()) - (chain.minerFees - feesBefore),
      earned: await seller.balance(),
    }),
  }
}

describe('AuthFetch against the published payment middleware', () => {
  it('pays the price once, in coins that the server can spend', async () => {
    const { buy, books, seller } = await shop()
    const payments: any[] = []
    const response = await buy({ onPayment: (payment: any) => payments.push(payment) })

    expect([await response.json(), response.headers.get('x-bsv-payment-satoshis-paid')]).toEqual([
      { item: 1 },
      `${PRICE}`,
    ])
    expect(payments).toMatchObject([{ satoshis: PRICE, serverIdentityKey: seller.identityKey }])
    expect(await books()).toEqual({ transactions: 1, spent: PRICE, earned: PRICE })
    expect(await chain.spendAll(seller)).toBe(PRICE - 100)
  })

  it('pays nothing above the ceiling', async () => {
    const { buy, books } = await shop()
    await expect(buy({}, { maximumPayment: PRICE - 1 })).rejects.toMatchObject({ code: 'ERR_PAYMENT_LIMIT' })
    await expect(buy({ maximumPayment: 0 })).rejects.toMatchObject({ code: 'ERR_PAYMENT_LIMIT' })
    expect(await books()).toEqual({ transactions: 0, spent: 0, earned: 0 })
    expect((await buy({ maximumPayment: PRICE })).ok).toBe(true)
  })

  it('sends the same transaction through a cut connection, a 502 and a restart', async () => {
    const { buy, books, front, restart } = await shop()
    const seen: unknown[] = []
    front.post('/paid', (request, response, next) => {
      const attempt = request.headers['x-bsv-payment'] ? seen.push(request.headers['x-bsv-payment']) : 0
      if (attempt === 1) return request.socket.destroy()
      if (attempt === 2) return response.status(502).end()
      if (attempt === 3) restart()
      next()
    })
    expect((await buy()).ok).toBe(true)
    expect([seen.length, new Set(seen).size]).toEqual([4, 1])
    expect(await books()).toEqual({ transactions: 1, spent: PRICE, earned: PRICE })
  })

  it('hands back a payment that it could not deliver, and takes it again', async () => {
    const { buy, books, front } = await shop()
    let down = true
    front.post('/paid', (request, response, next) =>
      down && request.headers['x-bsv-payment'] ? response.status(503).end() : next(),
    )
    const error: any = await buy({}, { paymentMaxRetries: 2 }).catch((reason) => reason)
    expect(error).toMatchObject({ code: 'ERR_PAYMENT_FAILED', status: 503, payment: { satoshis: PRICE } })

    down = false
    expect((await buy({ payment: JSON.parse(JSON.stringify(error.payment)) })).ok).toBe(true)
    expect(await books()).toEqual({ transactions: 1, spent: PRICE, earned: PRICE })
  })

  it('keeps the payment when the caller aborts after paying', async () => {
    const { buy } = await shop()
    const controller = new AbortController()
    await expect(buy({ signal: controller.signal, onPayment: () => controller.abort() })).rejects.toMatchObject({
      cause: { name: 'AbortError' },
      payment: { satoshis: PRICE },
    })
  })

  it('never pays twice to a server that keeps asking', async () => {
    const { buyer, books, routes, url } = await shop()
    let asked = 0
    routes.get('/greedy', (_request, response) => {
      const terms = {
        'x-bsv-payment-satoshis-required': `${++asked * 10}`,
        'x-bsv-payment-derivation-prefix': `p${asked}`,
      }
      response
        .status(402)
        .set({ 'x-bsv-payment-version': '1.0', ...terms })
        .end()
    })
    await expect(new AuthFetch(buyer.wallet).fetch(`${url}/greedy`)).rejects.toMatchObject({
      code: 'ERR_PAYMENT_FAILED',
      status: 402,
    })
    expect([asked, await books()]).toEqual([4, { transactions: 1, spent: 10, earned: 0 }])
  })

  it('says when the header is too large for the server, and does not pay again', async () => {
    const { buy, books } = await shop({ maxHeaderSize: 1024 })
    await expect(buy()).rejects.toMatchObject({
      code: 'ERR_PAYMENT_TOO_LARGE',
      status: 431,
      payment: { satoshis: PRICE, transaction: expect.any(String) },
    })
    expect(await books()).toEqual({ transactions: 1, spent: PRICE, earned: 0 })
  })

  it('says so too for a header so large that the server may hang up', async () => {
    const { buy, seller } = await shop()
    const terms = {
      satoshis: PRICE,
      serverIdentityKey: seller.identityKey,
      derivationPrefix: 'p',
      derivationSuffix: 's',
    }
    const payment = { ...terms, transaction: 'A'.repeat(2_000_000) }
    await expect(buy({ payment })).rejects.toMatchObject({ code: 'ERR_PAYMENT_TOO_LARGE', payment })
  })

  it('pays no unsigned or malformed challenge', async () => {
    const { buyer, books, front, routes, url } = await shop()
    const challenge = (request: any, response: any) => {
      const { version = '1.0', price = '5', prefix = 'p' } = request.query
      const headers = { 'x-bsv-payment-version': version, 'x-bsv-payment-satoshis-required': price }
      response
        .status(402)
        .set({ ...headers, 'x-bsv-payment-derivation-prefix': prefix })
        .end()
    }
    front.get('/unsigned', challenge)
    routes.get('/signed', challenge)
    const client = new AuthFetch(buyer.wallet)

    await expect(client.fetch(`${url}/unsigned`)).rejects.toMatchObject({ code: 'ERR_UNSIGNED_RESPONSE' })
    for (const query of ['version=2.0', 'price=0', 'price=-5', 'price=1e3', 'price=1.5', 'prefix=']) {
      await expect(client.fetch(`${url}/signed?${query}`)).rejects.toMatchObject({ code: 'ERR_PAYMENT_REQUIRED' })
    }
    expect((await books()).transactions).toBe(0)
  })

  it('says why a wallet did not pay', async () => {
    const { url, seller } = await shop()
    for (const [wallet, reason] of [
      [KeyWallet.random(), /holds no coins/],
      [(await chain.wallet(10)).wallet, /insufficient/i],
    ] as const) {
      const refusal = { code: 'ERR_PAYMENT_REQUIRED', message: expect.stringMatching(reason), payment: undefined }
      await expect(new AuthFetch(wallet).fetch(`${url}/paid`, { method: 'POST' })).rejects.toMatchObject(refusal)
    }
    expect(await seller.balance()).toBe(0)
  })
})
