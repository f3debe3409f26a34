import type { CryptoBackend } from './backend'
import { loadNativeBackend } from './native-backend'
import { portableBackend } from './portable-backend'

/** The fastest backend that this platform has. */
export const defaultBackend: CryptoBackend = loadNativeBackend() ?? portableBackend
