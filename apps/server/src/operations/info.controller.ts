import { Controller, Get } from '@nestjs/common'
import { KeyWallet } from 'bsv-messagebox/auth'
import { Public } from '../auth/decorators'
import { VERSION } from '../common/package'
import { Settings } from '../config/settings'
import { quotasOf } from '../messages/quotas'

/** What we offer beyond the common protocol. A client uses one only where it is listed. */
const ADDITIONS = ['cursor', 'idempotent', 'messageWaiting', 'sendMessages', 'acknowledgedIds']

@Controller()
export class InfoController {
  constructor(
    private readonly settings: Settings,
    private readonly wallet: KeyWallet,
  ) {}

  @Public()
  @Get('info')
  info(): object {
    const { settings } = this
    const { inbox, sender } = quotasOf(settings)
    return {
      status: 'success',
      identityKey: this.wallet.identityKey,
      version: VERSION,
      network: settings.BSV_NETWORK,
      websockets: settings.ENABLE_WEBSOCKETS,
      additions: ADDITIONS,
      retentionDays: settings.RETENTION_DAYS || null,
      deliveryFees: Object.fromEntries(settings.MESSAGEBOX_FEES),
      limits: {
        requestBytes: settings.MAX_REQUEST_BYTES,
        socketMessageBytes: settings.MAX_SOCKET_MESSAGE_BYTES,
        jsonDepth: settings.MAX_JSON_DEPTH,
        messageBoxBytes: settings.MAX_MESSAGEBOX_BYTES,
        messageIdBytes: settings.MAX_MESSAGE_ID_BYTES,
        recipients: settings.MAX_RECIPIENTS,
        acknowledgeIds: settings.MAX_ACKNOWLEDGE_IDS,
        batchMessages: settings.MAX_BATCH_MESSAGES,
        pageMessages: settings.MAX_PAGE_MESSAGES,
        pageBytes: settings.MAX_PAGE_BYTES,
        inboxMessages: inbox.messages,
        inboxBytes: inbox.bytes,
        senderMessages: sender.messages,
        senderBytes: sender.bytes,
      },
    }
  }
}
