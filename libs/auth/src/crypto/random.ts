const POOL_BYTES = 8192
let pool = new Uint8Array(0)
let used = 0

/** For public values such as nonces, ids and IVs. They are cut from a pool, as each call to the system is costly. */
export function randomBytes(length: number): Uint8Array {
  if (used + length > pool.length) {
    pool = crypto.getRandomValues(new Uint8Array(Math.max(POOL_BYTES, length)))
    used = 0
  }
  return pool.subarray(used, (used += length))
}
