export type JsonObject = Record<string, unknown>

export function isObject(value: unknown): value is JsonObject {
  return typeof value === 'object' && value !== null && !Array.isArray(value)
}

/** The value that `text` spells, or `text` itself where it is not JSON. */
export function tryParse(text: string): unknown {
  try {
    return JSON.parse(text)
  } catch {
    return text
  }
}

/** Parses only objects and arrays, so that the texts `42` and `null` stay texts. */
export function parseStructure(text: string): string | object {
  return /^\s*[[{]/.test(text) ? (tryParse(text) as string | object) : text
}

export function textOr(value: unknown, fallback: string): string {
  return typeof value === 'string' ? value : fallback
}
