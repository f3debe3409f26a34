/** Splits `items`, in order, wherever `fits` refuses to add the next one to the run so far. */
export function runsOf<Item>(items: Item[], fits: (run: Item[], next: Item) => boolean): Item[][] {
  const runs: Item[][] = []
  for (const item of items) {
    const run = runs.at(-1)
    if (run && fits(run, item)) run.push(item)
    else runs.push([item])
  }
  return runs
}

export function chunksOf<Item>(items: Item[], size: number): Item[][] {
  return runsOf(items, (run) => run.length < size)
}

/** Splits `items`, in order, into runs of at most `count` items and `weight` in all. A heavier item goes alone. */
export function packsOf<Item>(items: Item[], count: number, weight: number, weigh: (item: Item) => number): Item[][] {
  let load: number | undefined
  return runsOf(items, (run, next) => {
    const added = weigh(next)
    const total = (load ?? weigh(run[0] as Item)) + added
    const fits = run.length < count && total <= weight
    load = fits ? total : added
    return fits
  })
}

export function groupBy<Item>(items: Item[], keyOf: (item: Item) => string): Map<string, Item[]> {
  const groups = new Map<string, Item[]>()
  for (const item of items) obtain(groups, keyOf(item), () => []).push(item)
  return groups
}

/** The value under `key`, which is made where there is none. */
export function obtain<Key, Value>(
  map: { get(key: Key): Value | undefined; set(key: Key, value: Value): unknown },
  key: Key,
  make: () => Value,
): Value {
  let value = map.get(key)
  if (value === undefined) map.set(key, (value = make()))
  return value
}

/** Drops the entries that were added first. */
export function trimOldest(map: Map<string, unknown>, size: number): void {
  for (const key of map.keys()) {
    if (map.size <= size) return
    map.delete(key)
  }
}

/** `Promise.all` over `items`, with at most `limit` under way at once. */
export async function mapLimited<Item, Result>(
  items: Item[],
  limit: number,
  work: (item: Item) => Promise<Result>,
): Promise<Result[]> {
  const results = new Array<Result>(items.length)
  const entries = items.entries()
  const worker = async (): Promise<void> => {
    for (const [index, item] of entries) results[index] = await work(item)
  }
  await Promise.all(Array.from({ length: Math.min(limit, items.length) }, worker))
  return results
}
