import { OP, Utils, type LockingScript, type ScriptChunk } from '@bsv/sdk'

interface TokenScript {
  lockingKey: string
  fields: number[][]
}

/**
 * Reads `<key> OP_CHECKSIG <fields> <drops>` and nothing else. The SDK's decoder skips what it does not expect, and a
 * script with anything more in it may be spendable by others, or by nobody.
 */
export function parseTokenScript({ chunks }: LockingScript): TokenScript | undefined {
  const [key, check, ...rest] = chunks
  if (key?.op !== 33 || key.data?.length !== 33 || check?.op !== OP.OP_CHECKSIG) return undefined
  const fields: number[][] = []
  let dropped = 0
  for (const chunk of rest) {
    const field = dropped === 0 ? pushedBy(chunk) : undefined
    if (field) fields.push(field)
    else if (chunk.op === OP.OP_DROP) dropped += 1
    else if (chunk.op === OP.OP_2DROP) dropped += 2
    else return undefined
  }
  return fields.length > 0 && dropped === fields.length ? { lockingKey: Utils.toHex(key.data), fields } : undefined
}

function pushedBy({ op, data }: ScriptChunk): number[] | undefined {
  if (op === OP.OP_0) return [0]
  if (op <= OP.OP_PUSHDATA4) return data
  if (op === OP.OP_1NEGATE) return [0x81]
  return op >= OP.OP_1 && op <= OP.OP_16 ? [op - OP.OP_1 + 1] : undefined
}
