/** What lies in these is money, which only a wallet can take. */
export const MONEY_BOXES = ['payment_inbox', 'simple_token_inbox']

export function carriesMoney(messageBox: string, { payment }: { payment?: unknown }): boolean {
  return payment !== undefined || MONEY_BOXES.includes(messageBox) || messageBox.endsWith('token_inbox')
}
