// The built-in middleware, which a manifest can name without any code.

import type { BuiltInName, BuiltInOptions } from '../../schemas/built-ins.js'
import { isMapping } from '../manifest/located.js'
import type { MiddlewareUse, Plan } from '../planned.js'
import { auth } from './auth.js'
import { bearer } from './bearer.js'
import { compress } from './compress.js'
import { cors } from './cors.js'
import { csrf } from './csrf.js'
import { guest } from './guest.js'
import { headers } from './headers.js'
import { jwt } from './jwt.js'
import type { BuiltIn, WrittenOptions } from './kind.js'
import { logger } from './logger.js'
import { mayBeOptional } from './options.js'
import { session } from './session.js'
import { signed } from './signed.js'
import { throttle } from './throttle.js'
import { timeout } from './timeout.js'
import { timing } from './timing.js'

export const BUILT_INS: { [Name in BuiltInName]: BuiltIn<BuiltInOptions<Name>> } = {
  auth,
  bearer,
  compress,
  cors,
  csrf,
  guest,
  headers,
  jwt,
  logger,
  session,
  signed,
  throttle,
  timeout,
  timing,
}

export function builtInNamed(name: string): BuiltIn<unknown> | undefined {
  return Object.hasOwn(BUILT_INS, name) ? (BUILT_INS[name as BuiltInName] as BuiltIn<unknown>) : undefined
}

/** A built-in that needs users leaves its name free in an app that has none. */
export function isBuiltInFor(name: string, { auth }: Pick<Plan, 'auth'>): boolean {
  const builtIn = builtInNamed(name)
  return builtIn !== undefined && (!builtIn.needsUsers || auth !== undefined)
}

/** Nothing where the app's own middleware is meant. */
export function builtInOf({ name, isOwn }: MiddlewareUse): BuiltIn<unknown> | undefined {
  return isOwn ? undefined : builtInNamed(name)
}

/** For a declaration, whose options are as they were written. */
export function writtenOptionsOf({ options }: MiddlewareUse): WrittenOptions {
  return isMapping(options) ? options : {}
}

/** True only for a built-in that is known to let every request through. */
export function neverRefuses(use: MiddlewareUse): boolean {
  const builtIn = builtInOf(use)
  return builtIn !== undefined && builtIn.refusal === undefined
}

/** False for middleware that lets strangers pass, or that a variable can make do so. */
export function isEnforced(use: MiddlewareUse): boolean {
  return use.options === undefined || !mayBeOptional(writtenOptionsOf(use))
}

/** Whether it may turn a request away for who sent it. A `throttle` or a `csrf` lets anyone in. */
export function asksWho(use: MiddlewareUse): boolean {
  const builtIn = builtInOf(use)
  return isEnforced(use) && (!builtIn || builtIn.refusal?.status === 401 || builtIn.refusal?.status === 403)
}
