// What guards a route, and when one set of guards asks less than another. `diff`, policies and the reload all ask here.

import { isDeepStrictEqual } from 'node:util'
import { builtInNamed, builtInOf, neverRefuses, writtenOptionsOf } from '../middleware/index.js'
import type { MiddlewareUse } from '../planned.js'
import { kindOf } from '../targets/index.js'
import { lostAuthorizations } from './authorizations.js'
import type { Entry } from './pairing.js'
import { lostReadOnly, lostScopes } from './resources.js'

export function isHarmlessToLose({ name }: MiddlewareUse): boolean {
  return builtInNamed(name)?.isHarmlessToLose === true
}

export function isSameUse(one: MiddlewareUse, other: MiddlewareUse): boolean {
  return one.name === other.name && one.isOwn === other.isOwn && isDeepStrictEqual(one.options, other.options)
}

/** How the guards of `entry` may let in what those of `old` turned away, in words. */
export function lostGuards(old: Entry, entry: Entry, counts: (use: MiddlewareUse) => boolean): string[] {
  if (kindOf(entry.target).refusesAll?.(entry.target)) return []
  return [
    ...lostDenial(old),
    ...lostMiddleware(old.middleware.filter(counts), entry.middleware),
    ...lostAuthorizations(old, entry),
    ...lostScopes(old, entry),
    ...lostReadOnly(old, entry),
  ]
}

function lostDenial({ target }: Entry): string[] {
  const status = kindOf(target).denial?.(target)
  return status ? [`lost the fixed answer ${status}`] : []
}

function lostMiddleware(before: MiddlewareUse[], after: MiddlewareUse[]): string[] {
  const isUnchanged = before.length === after.length && before.every((old, at) => isSameUse(old, after[at]!))
  if (isUnchanged) return []
  const successors = successorsOf(before, after)
  const weakened = before.flatMap((old) => {
    const use = successors.get(old)
    return use ? loosenedUse(old, use) : `lost the middleware \`${old.name}\``
  })
  const placeOf = (old: MiddlewareUse): number => after.indexOf(successors.get(old)!)
  const kept = before.filter((old) => successors.has(old))
  // The app's own middleware may answer by itself, as a cache does, or rely on what ran before it.
  const overtaken = kept.flatMap((guard, at) => {
    const first = kept.slice(at + 1).find((later) => !builtInOf(later) && placeOf(later) < placeOf(guard))
    return first && !neverRefuses(guard) ? `\`${guard.name}\` now runs after \`${first.name}\`` : []
  })
  return [...weakened, ...overtaken]
}

/** A name may stand twice in a chain, so each old use takes the best match that is left. */
function successorsOf(before: MiddlewareUse[], after: MiddlewareUse[]): Map<MiddlewareUse, MiddlewareUse> {
  const successors = new Map<MiddlewareUse, MiddlewareUse>()
  const free = [...after]
  const isAsStrict = (old: MiddlewareUse, use: MiddlewareUse): boolean => loosenedUse(old, use).length === 0
  for (const fits of [isSameUse, isAsStrict, () => true]) {
    for (const old of before) {
      if (successors.has(old)) continue
      const at = free.findIndex((use) => use.name === old.name && fits(old, use))
      if (at !== -1) successors.set(old, free.splice(at, 1)[0]!)
    }
  }
  return successors
}

function loosenedUse(old: MiddlewareUse, use: MiddlewareUse): string[] {
  const { name } = use
  const [wasBuiltIn, builtIn] = [builtInOf(old), builtInOf(use)]
  if (builtIn && !wasBuiltIn) return [`the built-in \`${name}\` stands in for the app's own`]
  if (wasBuiltIn?.refusal && !builtIn) return [`the app's own \`${name}\` stands in for the built-in`]
  if (wasBuiltIn) return wasBuiltIn.loosened?.(writtenOptionsOf(old), writtenOptionsOf(use)) ?? []
  // Only its code knows what they mean.
  return isDeepStrictEqual(old.options, use.options) ? [] : [`the middleware \`${name}\` has other options`]
}
