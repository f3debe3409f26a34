import { checkIdentityKey, checkMessageBox, checkRecipient } from '../checks'
import { MessageBoxError } from '../errors'
import { isObject, textOr } from '../json'
import type {
  GetMessageBoxPermissionParams,
  ListPermissionsParams,
  MessageBoxPermission,
  PermissionStatus,
  SetMessageBoxPermissionParams,
} from '../types/permissions'
import type { Server } from './server'

export const BLOCKED = -1

export function statusOfFee(recipientFee: number): PermissionStatus {
  return recipientFee === BLOCKED ? 'blocked' : recipientFee === 0 ? 'always_allow' : 'payment_required'
}

export function isRecipientFee(fee: unknown): fee is number {
  return Number.isSafeInteger(fee) && (fee as number) >= BLOCKED
}

export async function setPermission(server: Server, params: SetMessageBoxPermissionParams): Promise<void> {
  const { messageBox, recipientFee, sender } = params
  if (!isRecipientFee(recipientFee)) {
    throw new MessageBoxError('ERR_INVALID_FEE_VALUE', 'recipientFee must be -1, 0 or a whole number of satoshis.')
  }
  await server.post('/permissions/set', {
    messageBox: checkMessageBox(messageBox),
    recipientFee,
    sender: checkSender(sender),
  })
}

export async function getPermission(
  server: Server,
  { recipient, messageBox, sender }: GetMessageBoxPermissionParams,
): Promise<MessageBoxPermission | null> {
  const { body } = await server.get('/permissions/get', {
    recipient: checkRecipient(recipient),
    messageBox: checkMessageBox(messageBox),
    sender: checkSender(sender),
  })
  return body.permission == null ? null : readPermission(server, body.permission)
}

export async function listPermissions(server: Server, params: ListPermissionsParams): Promise<MessageBoxPermission[]> {
  const messageBox = params.messageBox == null ? undefined : checkMessageBox(params.messageBox)
  // Servers differ in how they spell the filter and the rows.
  const query = { messageBox, message_box: messageBox, limit: params.limit, offset: params.offset }
  const { body } = await server.get('/permissions/list', query)
  if (!Array.isArray(body.permissions)) throw server.badResponse('a list of permissions')
  return body.permissions.map((row) => readPermission(server, row))
}

function checkSender(sender: string | undefined): string | undefined {
  return sender == null ? undefined : checkIdentityKey(sender, 'The sender')
}

function readPermission(server: Server, row: unknown): MessageBoxPermission {
  const recipientFee = isObject(row) ? (row.recipientFee ?? row.recipient_fee) : undefined
  if (!isObject(row) || !isRecipientFee(recipientFee)) throw server.badResponse('a permission')
  return {
    sender: typeof row.sender === 'string' ? row.sender : null,
    messageBox: textOr(row.messageBox ?? row.message_box, ''),
    recipientFee,
    status: statusOfFee(recipientFee),
    createdAt: textOr(row.createdAt ?? row.created_at, ''),
    updatedAt: textOr(row.updatedAt ?? row.updated_at, ''),
  }
}
