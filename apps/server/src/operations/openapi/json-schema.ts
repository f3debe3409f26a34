import { z } from 'zod'

export type JsonSchema = z.core.JSONSchema.JSONSchema

/** A schema as a client has to write it. Objects stay open: unknown fields are ignored, and answers may gain some. */
export function toJsonSchema(schema: z.ZodType): JsonSchema {
  const converted = z.toJSONSchema(schema, {
    io: 'input',
    unrepresentable: 'any',
    override({ jsonSchema }) {
      // Zod spells out the range of safe integers, which a viewer then takes for its examples.
      if (jsonSchema.maximum === Number.MAX_SAFE_INTEGER) delete jsonSchema.maximum
      if (jsonSchema.minimum === Number.MIN_SAFE_INTEGER) delete jsonSchema.minimum
      if (jsonSchema.oneOrMore) allowLoneItem(jsonSchema)
    },
  })
  delete converted.$schema
  return converted
}

/** Zod describes what `oneOrMore` has already made into an array. */
function allowLoneItem(schema: JsonSchema): void {
  const { type, items, maxItems } = schema
  for (const keyword of ['oneOrMore', 'type', 'items', 'maxItems']) delete schema[keyword]
  schema.anyOf = [items as JsonSchema, { type, items, maxItems }]
}
