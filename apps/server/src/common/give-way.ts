import { setTimeout as sleep } from 'node:timers/promises'

/** Each step of the work on a body takes about a millisecond for this much. */
const BYTES_A_MILLISECOND = 400_000

/** Between the steps of the work on a large body, leaves as much time to other requests. A small one does not wait. */
export function giveWay(bytes: number): Promise<void> | undefined {
  return bytes < BYTES_A_MILLISECOND ? undefined : sleep(bytes / BYTES_A_MILLISECOND)
}
