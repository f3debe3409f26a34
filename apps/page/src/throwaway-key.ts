import { generatePrivateKey } from 'bsv-messagebox/client'

const ITEM = 'messagebox-throwaway-key'

/** Outlives a reload but not the tab, and is another in each tab. */
export function throwawayKey(): string {
  const key = tabStorage()?.getItem(ITEM) ?? generatePrivateKey()
  tabStorage()?.setItem(ITEM, key)
  return key
}

export function forgetThrowawayKey(): void {
  tabStorage()?.removeItem(ITEM)
}

/** Where a browser blocks site data, merely naming the storage throws. */
function tabStorage(): Storage | undefined {
  try {
    return sessionStorage
  } catch {
    return undefined
  }
}
