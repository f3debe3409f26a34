import { concatBytes } from '../bytes'
import type { CryptoBackend } from './backend'
import { randomBytes } from './random'

const IV_BYTES = 32

/** BRC-2: a 32-byte IV, then the AES-GCM ciphertext and its tag. */
export function sealBox(backend: CryptoBackend, key: Uint8Array, plaintext: Uint8Array): Uint8Array {
  const iv = randomBytes(IV_BYTES)
  return concatBytes([iv, backend.encrypt(key, iv, plaintext)])
}

/** Throws where the key is wrong or the box was altered. */
export function openBox(backend: CryptoBackend, key: Uint8Array, box: Uint8Array): Uint8Array {
  return backend.decrypt(key, box.subarray(0, IV_BYTES), box.subarray(IV_BYTES))
}
