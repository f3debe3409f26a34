// Never run: `drop-in.spec.ts` compiles it. Each line fails to compile where a published call would not fit ours.
import type * as Published from '@bsv/message-box-client'
import { RemittanceManager, WalletClient } from '@bsv/sdk'
import * as Ours from 'bsv-messagebox/client'

type Fits<Given extends Wanted, Wanted> = Given
type Both<A extends B, B extends C, C = A> = A

/** Parameters are compared strictly, which TypeScript does not do for methods. */
type Callable<Class> = {
  [Name in keyof Class]: Class[Name] extends (...args: infer Args) => infer Result ? (...args: Args) => Result : never
}
type Methods = Callable<Omit<Published.MessageBoxClient, 'authFetch' | 'testSocket'>>
type OurMethods = { [Name in keyof Methods]: Callable<Ours.MessageBoxClient>[Name] }

export type Checks = [
  Fits<OurMethods, Methods>,
  Fits<Callable<Ours.RemittanceAdapter>, Callable<Published.RemittanceAdapter>>,
  Fits<Published.MessageBoxClientOptions, Ours.MessageBoxClientOptions>,
  Both<Published.AcknowledgeMessageParams, Ours.AcknowledgeMessageParams>,
  Both<Published.AdvertisementToken, Ours.AdvertisementToken>,
  Both<Published.CommsLayer, Ours.CommsLayer>,
  Both<Published.DeviceRegistrationParams, Ours.DeviceRegistrationParams>,
  Both<Published.DeviceRegistrationResponse, Ours.DeviceRegistrationResponse>,
  Both<Published.EncryptedMessage, Ours.EncryptedMessage>,
  Both<Published.ListDevicesResponse, Ours.ListDevicesResponse>,
  Both<Published.ListMessagesParams, Ours.ListMessagesParams>,
  Both<Published.Payment, Ours.Payment>,
  Both<Published.PeerMessage, Ours.PeerMessage>,
  Both<Published.RegisteredDevice, Ours.RegisteredDevice>,
  Both<Published.RemittancePeerMessage, Ours.RemittancePeerMessage>,
  Both<Published.SendMessageParams, Ours.SendMessageParams>,
  Both<Published.SendMessageResponse, Ours.SendMessageResponse>,
]

export async function anExistingApp(recipient: string) {
  const walletClient = new WalletClient()
  const client = new Ours.MessageBoxClient({
    walletClient,
    enableLogging: true,
    networkPreset: 'testnet',
    originator: 'app',
  })
  Ours.Logger.disable()
  await client.init()
  await client.sendMessage({ recipient, messageBox: 'inbox', body: { type: 'ping' }, checkPermissions: true })
  const messages = await client.listMessages({ messageBox: 'inbox', acceptPayments: false })
  await client.acknowledgeMessage({ messageIds: messages.map((message) => message.messageId.toString()) })
  client.testSocket?.on('connect', () => client.testSocket?.connected).emit('joinRoom', 'room')
  client.testSocket?.on('joinedRoom', (data) => data.roomId)
  const response: Response = await client.authFetch.fetch('https://example.org', { method: 'POST', body: '{}' })
  // @ts-expect-error A message needs a body, so these types are not simply `any`.
  await client.sendMessage({ recipient, messageBox: 'inbox' })
  return [response, new RemittanceManager({ remittanceModules: [] }, walletClient, new Ours.RemittanceAdapter(client))]
}
