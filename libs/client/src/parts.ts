import { WalletClient } from '@bsv/sdk'
import { AuthFetch } from 'bsv-messagebox/auth'
import { checkHost, checkMethods, checkObject } from './checks'
import type { Context } from './context'
import { toMessageBoxError } from './errors'
import { Events } from './events'
import { Lifetime } from './flow/lifetime'
import { Advertiser } from './hosts/advertiser'
import { Directory } from './hosts/directory'
import { Overlay } from './hosts/overlay'
import { Identity } from './identity'
import { Connections } from './live/connections'
import { Live } from './live/live'
import { Acknowledgements } from './messages/acknowledgements'
import { Envelopes } from './messages/envelope'
import { Inbox } from './messages/inbox'
import { Outbox } from './messages/outbox'
import { Quotes } from './messages/quotes'
import { DEFAULT_HOST, readSettings, type MessageBoxClientOptions } from './options'
import { assembleIncome, assembleSpending, type Income, type Spending } from './payments/money'
import { Servers } from './server/server'

/** The parts behind one client. */
export interface Parts extends Income, Spending {
  context: Context
  servers: Servers
  overlay: Overlay
  directory: Directory
  advertiser: Advertiser
  connections: Connections
  quotes: Quotes
  outbox: Outbox
  inbox: Inbox
  acknowledgements: Acknowledgements
  live: Live
}

/** Makes no request and starts no timer. */
export function assemble(options: MessageBoxClientOptions): Parts {
  const { originator } = checkObject(options, 'The options')
  const settings = readSettings(options)
  const wallet = options.walletClient ?? new WalletClient('auto', originator)
  checkMethods(wallet, 'walletClient', 'getPublicKey')
  const identity = new Identity(wallet, originator)
  const context: Context = { identity, settings, events: new Events(), lifetime: new Lifetime() }

  const servers = new Servers(createAuthFetch(context, options), context)
  const overlay = new Overlay(context)
  const directory = new Directory(context, overlay, checkHost(options.host ?? DEFAULT_HOST, 'host'))
  const connections = new Connections(context, servers, directory)

  const envelopes = new Envelopes(identity)
  const quotes = new Quotes(servers, directory)
  const outbox = new Outbox(servers, directory, envelopes, connections)
  const income = assembleIncome(context, options)
  const advertiser = new Advertiser(context, overlay, directory, income.purse)
  const acknowledgements = new Acknowledgements(context, servers, income.attachedFees)
  const inbox = new Inbox(context, servers, directory, envelopes, acknowledgements, income.attachedFees)
  const live = new Live({ context, servers, directory, connections, inbox, acknowledgements })
  return {
    ...income,
    ...assembleSpending(income.purse, { servers, directory, envelopes, outbox, quotes }, options),
    context,
    servers,
    overlay,
    directory,
    advertiser,
    connections,
    quotes,
    outbox,
    inbox,
    acknowledgements,
    live,
  }
}

function createAuthFetch({ identity, settings }: Context, options: MessageBoxClientOptions): AuthFetch {
  const { originator, serverIdentityKeysByHost } = options
  const { fetch, timing } = settings
  const timeouts = { timeout: timing.requestMs, handshakeTimeout: timing.requestMs }
  try {
    return new AuthFetch(identity.wallet, { originator, serverIdentityKeysByHost, fetch, ...timeouts })
  } catch (error) {
    throw toMessageBoxError(error, 'ERR_INVALID_PARAMETER', 'An option is wrong')
  }
}
