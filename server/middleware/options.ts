// Reads options as a manifest has them, where a placeholder may stand for any value.

import { isDeepStrictEqual } from 'node:util'
import type { WrittenOptions } from './kind.js'

/** Whether it lets a request without credentials pass, or a variable can make it. */
export function mayBeOptional({ optional }: WrittenOptions): boolean {
  return optional !== undefined && optional !== null && optional !== false
}

export function becameOptional(before: WrittenOptions, after: WrittenOptions): boolean {
  return mayBeOptional(after) && before.optional !== true && before.optional !== after.optional
}

/** Whether a value, or a list of them, has one that the old did not. */
export function gainedValue(before: unknown, after: unknown): boolean {
  const known = [before].flat()
  return [after].flat().some((value) => !known.some((old) => isDeepStrictEqual(old, value)))
}
