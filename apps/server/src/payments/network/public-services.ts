import type { Settings } from '../../config/settings'

/** Those that `@bsv/sdk` uses by default. The network `local` has none. */
export const PUBLIC_SERVICES: Record<Settings['BSV_NETWORK'], { arc?: string; whatsOnChain?: string }> = {
  mainnet: { arc: 'https://arc.gorillapool.io', whatsOnChain: 'https://api.whatsonchain.com/v1/bsv/main' },
  testnet: { arc: 'https://testnet.arc.gorillapool.io', whatsOnChain: 'https://api.whatsonchain.com/v1/bsv/test' },
  local: {},
}
