import fc from 'fast-check'

/** Values that have tripped parsers and databases. */
const AWKWARD = [
  ...[null, true, 0, -1, 0.5, 2 ** 31, 2 ** 53, 1e300, [], {}, [[]], [null], { length: 1e9 }, { toString: 1 }],
  ...['', ' ', '\0', '\ud800', '\u2028', "'", '?', '$1', '%', '__proto__', 'constructor', '9'.repeat(400), '-'],
]

export const anyValue = fc.oneof(fc.constantFrom<unknown>(...AWKWARD), fc.jsonValue({ stringUnit: 'binary' }))

function pathsOf(value: unknown): string[][] {
  if (typeof value !== 'object' || value === null) return [[]]
  // Three items of a long array stand for the rest.
  const entries = Object.entries(value).slice(0, Array.isArray(value) ? 3 : undefined)
  return [[], ...entries.flatMap(([key, item]) => pathsOf(item).map((path) => [key, ...path]))]
}

function replaced(value: any, [key, ...rest]: string[], replacement: unknown): unknown {
  if (key === undefined) return replacement
  return Object.assign(Array.isArray(value) ? [...value] : { ...value }, {
    [key]: replaced(value[key], rest, replacement),
  })
}

/** Replaces or removes one part of a value, so that the rest gets it past the first checks. */
export const fieldDamage = fc.record({ at: fc.nat(), put: fc.option(anyValue, { nil: undefined }) })

export function withField(value: unknown, { at, put }: { at: number; put: unknown }) {
  const paths = pathsOf(value)
  return replaced(value, paths[at % paths.length]!, put)
}

const SYNTAX = [...'"\\{}[],:\0\x1e', '\\u', '\\ud800'].map((text) => Buffer.from(text))

/** Cuts some bytes out and puts others in. */
export const byteDamage = fc.record({
  at: fc.nat(),
  cut: fc.constantFrom(0, 0, 1, 5, Infinity),
  put: fc.oneof(fc.constantFrom<Uint8Array>(...SYNTAX), fc.uint8Array({ maxLength: 4 })),
})

export function withBytes(text: string, { at, cut, put }: { at: number; cut: number; put: Uint8Array }) {
  const bytes = Buffer.from(text)
  const start = at % (bytes.length + 1)
  return Buffer.concat([bytes.subarray(0, start), put, bytes.subarray(start + cut)])
}
