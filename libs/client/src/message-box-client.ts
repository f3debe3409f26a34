import type { AuthFetch } from 'bsv-messagebox/auth'
import { checkHost, checkIdentityKey, checkObject, checkRecipient } from './checks'
import { toMessageBoxError } from './errors'
import type { ConnectionState, EventListener, EventName } from './events'
import { Pending } from './flow/pending'
import type { Resolver } from './hosts/resolver'
import { tryParse } from './json'
import type { AuthSocket } from './live/socket-link'
import { Logger } from './logger'
import { sendToGroup } from './messages/group-send'
import type { SendOptions } from './messages/outbox'
import type { MessageBoxClientOptions } from './options'
import { assemble, type Parts } from './parts'
import type { PendingPayment, ResendOptions, ResendResult } from './payments/transfers'
import { listDevices, registerDevice, unregisterDevice } from './server/devices'
import { BLOCKED, getPermission, listPermissions, setPermission } from './server/permissions'
import type { Server } from './server/server'
import type { DeviceRegistrationParams, DeviceRegistrationResponse, RegisteredDevice } from './types/devices'
import type * as Messages from './types/messages'
import type * as Permissions from './types/permissions'

const NOTIFICATIONS = 'notifications'

/** Sends and receives messages between identity keys. Every failure is a `MessageBoxError`. */
export class MessageBoxClient {
  readonly authFetch: AuthFetch
  protected readonly parts: Parts
  protected readonly originator?: string
  readonly #calls = new Pending()
  #closing?: Promise<void>

  constructor(options: MessageBoxClientOptions = {}) {
    this.parts = assemble(options)
    this.authFetch = this.parts.servers.authFetch
    this.originator = options.originator
    if (options.enableLogging) Logger.enable()
  }

  // Life

  /** Optional. Sets the host, and advertises it if the overlay says that the user has none: that costs a fee. */
  async init(targetHost: string = this.host): Promise<void> {
    this.parts.directory.home = checkHost(targetHost)
    await this.run(async () => this.parts.advertiser.advertiseIfNone(await this.getIdentityKey()))
  }

  /** Finishes the handlers and calls that are under way, then ends every socket and timer. */
  close(): Promise<void> {
    return (this.#closing ??= this.#drain())
  }

  get host(): string {
    return this.parts.directory.home
  }

  getIdentityKey(): Promise<string> {
    return this.parts.context.identity.key()
  }

  /** Returns a function that removes the listener. */
  on<Name extends EventName>(name: Name, listener: EventListener<Name>): () => void {
    return this.parts.context.events.on(name, listener)
  }

  off<Name extends EventName>(name: Name, listener: EventListener<Name>): void {
    this.parts.context.events.off(name, listener)
  }

  // Sending

  sendMessage(message: Messages.SendMessageParams, overrideHost?: string): Promise<Messages.SendMessageResponse> {
    return this.#send(message, overrideHost)
  }

  /** As `sendMessage`, over the socket where that is possible. The socket stays open until `close()`. */
  sendLiveMessage(message: Messages.SendMessageParams, overrideHost?: string): Promise<Messages.SendMessageResponse> {
    return this.#send(message, overrideHost, { live: true })
  }

  sendMessageToRecipients(params: Messages.SendListParams, overrideHost?: string): Promise<Messages.SendListResult> {
    return this.runWithWallet(() => sendToGroup(this.parts, checkObject(params), overrideHost))
  }

  /** @deprecated The misspelt name of `sendMessageToRecipients`. */
  sendMesagetoRecepients(params: Messages.SendListParams, overrideHost?: string): Promise<Messages.SendListResult> {
    return this.sendMessageToRecipients(params, overrideHost)
  }

  // Deliveries that are paid for

  /** What waits in the journal: payments, refunds, tokens and paid messages that no server has confirmed. */
  listPendingPayments(): Promise<PendingPayment[]> {
    return this.runWithWallet(() => this.parts.transfers.listPending())
  }

  /** Delivers what waits in the journal, without paying for any of it again. Call it at start and after a failure. */
  resendPendingPayments(options: ResendOptions = {}): Promise<ResendResult> {
    return this.runWithWallet(() => this.parts.transfers.resendPending(checkObject(options)))
  }

  /** Gives up a delivery for good. Its money does not come back. */
  discardPendingPayment(id: string): Promise<boolean> {
    return this.runWithWallet(() => this.parts.transfers.discardPending(id))
  }

  // Reading

  /** Every waiting message, oldest first. Throws where no host answers. */
  listMessages(params: Messages.ListMessagesParams): Promise<Messages.PeerMessage[]> {
    return this.run(() => this.parts.inbox.list(params))
  }

  /** As `listMessages` at one host, with no look-up and no fees collected. */
  listMessagesLite(params: Messages.ListMessagesParams): Promise<Messages.PeerMessage[]> {
    return this.run(() =>
      this.parts.inbox.list({ ...checkObject(params), host: params.host ?? this.host, acceptPayments: false }),
    )
  }

  /** Streams a box of any size. Messages may be acknowledged along the way. */
  iterateMessages(params: Messages.ListMessagesParams): AsyncGenerator<Messages.PeerMessage> {
    return this.parts.inbox.iterate(params)
  }

  acknowledgeMessage(params: Messages.AcknowledgeMessageParams): Promise<string> {
    return this.run(async () => {
      await this.parts.inbox.acknowledge(params)
      return 'success'
    })
  }

  // eslint-disable-next-line @typescript-eslint/no-explicit-any -- As `JSON.parse`, and as existing apps expect.
  tryParse(raw: string): any {
    return tryParse(raw)
  }

  // Live messages

  /** Hands over the backlog and then each new message, in order, and acknowledges each once `handler` resolves. */
  subscribe(
    messageBox: string,
    handler: Messages.MessageHandler,
    options: Messages.SubscribeOptions = {},
  ): Promise<Messages.Subscription> {
    return this.run(() => this.parts.live.subscribe(messageBox, handler, checkObject(options, 'The options')))
  }

  /** Hears each message that arrives from now on, once, until `leaveRoom`. Acknowledges nothing. */
  listenForLiveMessages(params: Messages.ListenParams): Promise<void> {
    return this.run(() => this.parts.live.listen(checkObject(params)))
  }

  async initializeConnection(overrideHost?: string): Promise<void> {
    await this.run(() => this.parts.live.connect(overrideHost))
  }

  joinRoom(messageBox: string, overrideHost?: string): Promise<void> {
    return this.run(() => this.parts.live.join(messageBox, overrideHost))
  }

  /** Ends the box's listeners. */
  async leaveRoom(messageBox: string): Promise<void> {
    this.parts.live.leave(messageBox)
  }

  /** Ends all listeners and sockets. Subscriptions go on by polling, and the client stays usable. */
  async disconnectWebSocket(): Promise<void> {
    if (!this.#closing) this.parts.live.disconnect()
  }

  getJoinedRooms(): Set<string> {
    return this.parts.live.rooms
  }

  /** Of the connection to the configured host. The `state` event covers every host. */
  get connectionState(): ConnectionState {
    return this.parts.context.lifetime.ended ? 'closed' : (this.parts.connections.find(this.host)?.state ?? 'idle')
  }

  /** The present socket, for tests. A reconnection replaces it. */
  get testSocket(): AuthSocket | undefined {
    const { connections } = this.parts
    return connections.find(this.host)?.link ?? connections.all.find(({ link }) => link)?.link
  }

  // Hosts

  /** The SDK's `LookupResolver`, or anything with its `query`. */
  get lookupResolver(): Resolver {
    return this.parts.overlay.resolver
  }

  set lookupResolver(resolver: Resolver) {
    this.parts.overlay.resolver = resolver
    this.parts.directory.forgetAll()
  }

  resolveHostForRecipient(identityKey: string): Promise<string> {
    return this.run(() => this.parts.directory.hostOf(checkRecipient(identityKey)))
  }

  /** Empty, with an `overlayFailed` event, where the overlay does not answer. */
  queryAdvertisements(identityKey?: string, host?: string): Promise<Messages.AdvertisementToken[]> {
    return this.run(() => this.parts.advertiser.query(identityKey, host))
  }

  /** Advertises `host` as the user's, in place of the earlier ones. */
  anointHost(host: string): Promise<{ txid: string }> {
    return this.run(async () => {
      const result = await this.parts.advertiser.anoint(host)
      await this.parts.live.followNewHosts()
      return result
    })
  }

  revokeHostAdvertisement(advertisementToken: Messages.AdvertisementToken): Promise<{ txid: string }> {
    return this.run(() => this.parts.advertiser.revoke(advertisementToken))
  }

  // Permissions

  setMessageBoxPermission(params: Permissions.SetMessageBoxPermissionParams, overrideHost?: string): Promise<void> {
    return this.#at(overrideHost, (server) => setPermission(server, checkObject(params)))
  }

  getMessageBoxPermission(
    params: Permissions.GetMessageBoxPermissionParams,
    overrideHost?: string,
  ): Promise<Permissions.MessageBoxPermission | null> {
    return this.run(async () => {
      const recipient = checkRecipient(checkObject(params).recipient)
      // The user's own rules are read where they are written.
      const named = overrideHost ?? (recipient === (await this.getIdentityKey()) ? this.host : undefined)
      return getPermission(this.parts.servers.at(await this.parts.directory.hostOf(recipient, named)), params)
    })
  }

  listMessageBoxPermissions(
    params: Permissions.ListPermissionsParams = {},
    overrideHost?: string,
  ): Promise<Permissions.MessageBoxPermission[]> {
    return this.#at(overrideHost, (server) => listPermissions(server, checkObject(params)))
  }

  getMessageBoxQuote(
    params: Permissions.GetQuoteParams,
    overrideHost?: string,
  ): Promise<Permissions.MessageBoxQuote | Permissions.MessageBoxMultiQuote> {
    return this.run(() => this.parts.quotes.get(checkObject(params), overrideHost))
  }

  // Notifications

  async allowNotificationsFromPeer(identityKey: string, recipientFee = 0, overrideHost?: string): Promise<void> {
    const sender = checkIdentityKey(identityKey, 'identityKey')
    await this.setMessageBoxPermission({ messageBox: NOTIFICATIONS, sender, recipientFee }, overrideHost)
  }

  denyNotificationsFromPeer(identityKey: string, overrideHost?: string): Promise<void> {
    return this.allowNotificationsFromPeer(identityKey, BLOCKED, overrideHost)
  }

  async checkPeerNotificationStatus(
    identityKey: string,
    overrideHost?: string,
  ): Promise<Permissions.MessageBoxPermission | null> {
    const [recipient, sender] = [await this.getIdentityKey(), checkIdentityKey(identityKey, 'identityKey')]
    return this.getMessageBoxPermission({ recipient, messageBox: NOTIFICATIONS, sender }, overrideHost)
  }

  listPeerNotifications(overrideHost?: string): Promise<Permissions.MessageBoxPermission[]> {
    return this.listMessageBoxPermissions({ messageBox: NOTIFICATIONS }, overrideHost)
  }

  sendNotification(
    recipient: string | string[],
    body: string | object,
    overrideHost?: string,
  ): Promise<Messages.SendMessageResponse | Messages.SendListResult> {
    return Array.isArray(recipient)
      ? this.sendMessageToRecipients({ recipients: recipient, messageBox: NOTIFICATIONS, body }, overrideHost)
      : this.sendMessage({ recipient, messageBox: NOTIFICATIONS, body, checkPermissions: true }, overrideHost)
  }

  /** Collects the notification's fee and then acknowledges. Tells whether the wallet has a fee from it. */
  acknowledgeNotification(message: Messages.PeerMessage): Promise<boolean> {
    return this.runWithWallet(async () => {
      const { messageId, payment } = checkObject(message)
      const collected = payment != null && (await this.parts.attachedFees.take(payment))
      await this.acknowledgeMessage({ messageIds: [messageId] })
      return collected
    })
  }

  // Devices

  registerDevice(params: DeviceRegistrationParams, overrideHost?: string): Promise<DeviceRegistrationResponse> {
    return this.#at(overrideHost, (server) => registerDevice(server, checkObject(params)))
  }

  unregisterDevice(params: { fcmToken: string }, overrideHost?: string): Promise<void> {
    return this.#at(overrideHost, (server) => unregisterDevice(server, checkObject(params).fcmToken))
  }

  listRegisteredDevices(overrideHost?: string): Promise<RegisteredDevice[]> {
    return this.#at(overrideHost, listDevices)
  }

  /** Runs a call that `close()` waits for. */
  protected async run<Result>(call: () => Promise<Result>): Promise<Result> {
    this.parts.context.lifetime.throwIfEnded()
    return this.#calls.track(call())
  }

  /** As `run`, for a call in which the wallet may throw errors of its own. */
  protected runWithWallet<Result>(call: () => Promise<Result>): Promise<Result> {
    return this.run(call).catch((error: unknown) =>
      Promise.reject(toMessageBoxError(error, 'ERR_WALLET', 'The wallet failed')),
    )
  }

  #send(
    message: Messages.SendMessageParams,
    host?: string,
    options?: SendOptions,
  ): Promise<Messages.SendMessageResponse> {
    return message?.checkPermissions === true || message?.maximumPayment !== undefined
      ? this.runWithWallet(() => this.parts.paidMessages.send(message, host, options))
      : this.run(() => this.parts.outbox.send(checkObject(message, 'The message'), host, options))
  }

  #at<Result>(overrideHost: string | undefined, call: (server: Server) => Promise<Result>): Promise<Result> {
    return this.run(() => call(this.parts.servers.at(checkHost(overrideHost ?? this.host))))
  }

  /** Calls are still taken meanwhile, as a handler that is finishing may want to reply. */
  async #drain(): Promise<void> {
    const { live, connections, context } = this.parts
    const drained = live.drain().then(() => this.#calls.settled())
    await context.lifetime.waitFor(drained, context.settings.timing.drainMs)
    for (const connection of connections.all) connection.stop('closed')
    context.lifetime.end()
  }
}
