// Never run: `types.spec.ts` compiles it. Each call is written as an app of the published client writes it.
import type * as Published from '@bsv/message-box-client'
import type { WalletInterface } from '@bsv/sdk'
import * as Ours from 'bsv-messagebox/client'

type PaymentCall = keyof Published.PeerPayClient & `${string}Payment${string}`

export function asPublished(config: Published.PeerPayClientConfig): Pick<Published.PeerPayClient, PaymentCall> {
  return new Ours.PeerPayClient(config)
}

export const constants: Pick<typeof Published, Extract<keyof typeof Published, `${string}PAYMENT${string}`>> = Ours

export async function app(walletClient: WalletInterface, recipient: string, stored: Published.IncomingPayment) {
  const client = new Ours.PeerPayClient({
    walletClient,
    messageBoxHost: 'https://box.example',
    enableLogging: true,
    originator: 'app.example',
  })
  const params: Published.PaymentParams = { recipient, amount: 5000 }
  const token: Published.PaymentToken = await client.createPaymentToken(params)
  await client.sendPayment(params, 'https://other.example')
  await client.sendLivePayment(params)
  await client.listenForLivePayments({ onPayment: async (payment) => client.acceptPayment(payment) })
  const payments: Published.IncomingPayment[] = await client.listIncomingPayments()
  const { payment, paymentResult } = await client.acceptPayment(stored)
  const rejection: Promise<void> = client.rejectPayment(stored)

  const receipt = await client.requestPayment({ ...params, description: 'Rent', expiresAt: Date.now() })
  await client.cancelPaymentRequest({ recipient, ...receipt })
  const limits: Published.PaymentRequestLimits = { minAmount: 1 }
  const requests: Published.IncomingPaymentRequest[] = await client.listIncomingPaymentRequests(undefined, limits)
  for (const request of requests) await client.fulfillPaymentRequest({ request, note: 'Thanks' })
  await client.listenForLivePaymentRequests({ onRequest: (request) => client.declinePaymentRequest({ request }) })
  const responses: Published.PaymentRequestResponse[] = await client.listPaymentRequestResponses()
  await client.listenForLivePaymentRequestResponses({ onResponse: (response) => responses.push(response) })
  return { token, payments, payment, accepted: paymentResult.accepted, rejection }
}

export const message = (body: Published.PaymentRequestMessage): Ours.PaymentRequestMessage => body
