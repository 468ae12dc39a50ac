// The credentials that a route's middleware asks for, as OpenAPI writes them.

import { builtInNamed, builtInOf, writtenOptionsOf } from '../middleware/index.js'
import type { BuiltIn, SecurityScheme } from '../middleware/kind.js'
import type { MiddlewareUse, PlannedRoute } from '../planned.js'
import type { Components } from './openapi-components.js'

/** The `security` of a route, whose schemes it adds to the components. An empty one says that the route is open. */
export function securityOf(
  { middleware }: PlannedRoute,
  { plan, securitySchemes }: Components,
): Record<string, string[]>[] {
  const needs: { choices: SecurityScheme[]; isOptional: boolean }[] = []
  for (const use of middleware) {
    const options = writtenOptionsOf(use)
    const earlier = needs.flatMap(({ choices }) => choices)
    const choices = describedAs(use)?.security?.(options, { plan, earlier }) ?? []
    if (choices.length > 0) needs.push({ choices, isOptional: options.optional === true })
    for (const { key, scheme } of choices) securitySchemes[key] = scheme
  }
  if (needs.length === 0) return []
  const firm = needs.filter(({ isOptional }) => !isOptional)
  if (firm.length > 0) return waysToMeet(firm.map(({ choices }) => choices))
  // An empty requirement says that a request may come without any.
  return [...waysToMeet(needs.map(({ choices }) => choices)), {}]
}

/** The app's own `jwt` or `bearer` most likely takes what the built-in does. Of its own `auth` nothing is known. */
export function describedAs(use: MiddlewareUse): BuiltIn<unknown> | undefined {
  return ['jwt', 'bearer', 'csrf', 'throttle'].includes(use.name) ? builtInNamed(use.name) : builtInOf(use)
}

/** Each way to take one choice from every list, without those that ask for more than another does. */
function waysToMeet(lists: SecurityScheme[][]): Record<string, string[]>[] {
  const ways = lists.reduce<string[][]>(
    (sofar, choices) => sofar.flatMap((keys) => choices.map(({ key }) => [...new Set([...keys, key])])),
    [[]],
  )
  const isWithin = (some: string[], all: string[]): boolean => some.every((key) => all.includes(key))
  const least = ways.filter(
    (keys, at) =>
      !ways.some((other, place) => isWithin(other, keys) && (other.length < keys.length || place < at)),
  )
  return least.map((keys) => Object.fromEntries(keys.map((key) => [key, []])))
}
