import { PushDrop, Transaction, Utils, type LockingScript } from '@bsv/sdk'
import type { KeyWallet } from 'bsv-messagebox/auth'

/** The script by which `signer` says that `identityKey` is at `host`. */
export function advertisementScript(signer: KeyWallet, host: string, identityKey = signer.identityKey) {
  const fields = [Utils.toArray(identityKey, 'hex'), Utils.toArray(host, 'utf8')]
  return new PushDrop(signer as any).lock(fields, [1, 'messagebox advertisement'], '1', 'anyone', true)
}

/** A script as an overlay's answer holds it. */
export function asOverlayOutput(lockingScript: LockingScript) {
  return { beef: new Transaction(1, [], [{ lockingScript, satoshis: 1 }]).toBEEF(), outputIndex: 0 }
}

/** For `client.lookupResolver`: answers every question with these signed advertisements. */
export async function resolverFor(signer: KeyWallet, ...hosts: string[]) {
  const outputs = await Promise.all(hosts.map(async (host) => asOverlayOutput(await advertisementScript(signer, host))))
  return { query: async () => ({ type: 'output-list' as const, outputs }) }
}
