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

/** The fields of a body that is an object or the JSON of one. Any other body has none. */
export function toRecord(body: unknown): JsonObject {
  const value = typeof body === 'string' ? tryParse(body) : body
  return isObject(value) ? value : {}
}

export function textOr(value: unknown, fallback: string): string {
  return typeof value === 'string' ? value : fallback
}

/** As `tryParse` on a body. Undefined where it goes on beyond `maxBytes`. */
export async function readJson(response: Response, maxBytes: number): Promise<unknown> {
  const [reader, decoder] = [response.body?.getReader(), new TextDecoder()]
  if (!reader) return tryParse(await response.text())
  let [text, length] = ['', 0]
  for (let part = await reader.read(); !part.done; part = await reader.read()) {
    if ((length += part.value.length) > maxBytes) return reader.cancel()
    text += decoder.decode(part.value, { stream: true })
  }
  return tryParse(text)
}
