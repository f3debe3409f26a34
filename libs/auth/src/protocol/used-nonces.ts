import { fromUtf8, toHex } from '../bytes'
import { defaultBackend } from '../crypto/default-backend'
import { randomBytes } from '../crypto/random'

/** Secret, so that a peer cannot choose nonces that crowd into one run of slots. */
const SALT = toHex(randomBytes(8))

/**
 * The nonces that one session has used, as 48-bit fingerprints in a hash table: about 20 bytes each, where a `Set`
 * of strings takes 100. It never forgets one; the owner ends the session when `size` reaches its limit.
 */
export class UsedNonces {
  size = 0
  #slots = new Float64Array(8)

  /** False where the nonce was used before. */
  add(nonce: string): boolean {
    if (!place(this.#slots, fingerprint(nonce))) return false
    if (++this.size > this.#slots.length * 0.7) this.#grow()
    return true
  }

  #grow(): void {
    const slots = new Float64Array(this.#slots.length * 2)
    for (const value of this.#slots) if (value !== 0) place(slots, value)
    this.#slots = slots
  }
}

/** Never 0, which marks an empty slot. */
function fingerprint(nonce: string): number {
  const hash = defaultBackend.sha256(fromUtf8(SALT + nonce))
  let value = 0
  for (let index = 0; index < 6; index++) value = value * 256 + (hash[index] as number)
  return value + 1
}

function place(slots: Float64Array, value: number): boolean {
  let index = value % slots.length
  for (; slots[index] !== 0; index = (index + 1) % slots.length) if (slots[index] === value) return false
  slots[index] = value
  return true
}
