// What a route's `responses` let its handler return.

import { isJsonType, mediaTypeOf, successesOf } from '../describe/response-schema.js'
import { hiddenColumnsOf } from '../describe/row-schema.js'
import type { Tables } from '../describe/tables.js'
import type { PlannedResponse, PlannedRoute } from '../planned.js'
import { typeOfSchema, union } from './schema-type.js'

/** The names of Waybill's that a result may use. */
export const RESULT_IMPORTS = ['Page', 'Reply']

/** They carry any status and any body, so only running them can check them. */
const REPLIES = ['Reply', 'Response']
const NOTHING = ['void', 'null']
/** With nothing, for a handler that writes to the response by itself. */
const RAW_BODIES = [
  'string',
  'Uint8Array',
  'ArrayBuffer',
  'Blob',
  'ReadableStream',
  'AsyncIterable<unknown>',
  'void',
]

/** Nothing for a route that leaves its success open. */
export function resultType(route: PlannedRoute, tables: Tables): string | undefined {
  const successes = successesOf(route)
  if (successes.length === 0) return undefined
  const types = Object.entries(route.responses!).flatMap(([status, response]) => {
    const allowed = typesOf(response, tables)
    // An error with no body, or with any, must not excuse a success that is wrong.
    const isVague = allowed.includes('void') || allowed.includes('unknown')
    return isVague && !successes.includes(status) ? [] : allowed
  })
  return union([...types, ...REPLIES])
}

function typesOf(response: PlannedResponse, tables: Tables): string[] {
  if (response.kind === 'empty') return NOTHING
  const isJson = isJsonType(mediaTypeOf(response)!)
  if (response.kind === 'type') return isJson ? ['unknown'] : RAW_BODIES
  if (response.kind === 'schema') {
    const style = { file: 'string', defaultsApply: false, becomesJson: true }
    return isJson ? [typeOfSchema(response.schema, style)] : RAW_BODIES
  }
  const row = shownRowType(response.model, tables)
  return [{ model: row, list: `ReadonlyArray<${row}>`, page: `Page<${row}>` }[response.kind]]
}

/** A row need not have the columns that are never sent. */
function shownRowType(model: string, tables: Tables): string {
  const hidden = hiddenColumnsOf(tables.get(model))
  const row = `Rows[${JSON.stringify(model)}]`
  return hidden.length === 0 ? row : `Omit<${row}, ${union(hidden.map((name) => JSON.stringify(name)))}>`
}
