let pending: Promise<void> | undefined

/** Resolves when the event loop has read all that has arrived. Everyone who waits then goes on together. */
export function endOfTurn(): Promise<void> {
  return (pending ??= new Promise((resolve) => {
    setImmediate(() => {
      pending = undefined
      resolve()
    })
  }))
}
