import { setFlagsFromString } from 'node:v8'

/** Turns off two guesses of V8's that cost this server time. Neither changes what any code does. */
export function tuneEngine(): void {
  // Requests wait together for a commit, which V8 takes as a reason to create their objects in the old heap.
  setFlagsFromString('--no-allocation-site-pretenuring')
  // An inlined `map` gives another kind of array, and every function that receives one is then compiled again.
  setFlagsFromString('--no-turbo-inline-array-builtins')
}
