import { endOfMessage } from '../diagnostics/frames.js'
import type { LogCall } from './wrapping.js'

type Redact = (text: string) => string

export interface Redactions {
  /** For errors, whose words other code chose, and which may repeat any environment value. */
  inErrors: Redact
  /** For the rest, where an everyday word that happens to be some variable's value must stay readable. */
  elsewhere: Redact
}

/** Deeper than this an error holds sockets and clients, and not what went wrong. */
const DEEPEST = 6
/** The values of a query that knex gave up on. */
const ROW_VALUES = 'bindings'

/** The same call, without environment values. It never throws: the log is where failures go last. */
export function redactedCall(call: LogCall, redactions: Redactions): LogCall {
  try {
    return call.map((value) => cleaned(value, redactions, []))
  } catch {
    const message = call.find((value) => typeof value === 'string') ?? ''
    return [{ unreadableFields: true }, redactions.inErrors(message)]
  }
}

function cleaned(value: unknown, redactions: Redactions, around: unknown[]): unknown {
  if (typeof value === 'string') return redactions.elsewhere(value)
  if (value instanceof Error) return redacted(value, redactions, [])
  const isData = isPlain(value) || Array.isArray(value)
  if (!isData || around.length > DEEPEST || around.includes(value)) return value
  const inside = [...around, value]
  // Anything can be thrown, and what was is as suspect as an error.
  return mapped(value, (member, key) =>
    key === 'err' ? redacted(member, redactions, []) : cleaned(member, redactions, inside),
  )
}

function isPlain(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && Object.getPrototypeOf(value) === Object.prototype
}

/** The object itself if no member changes. */
function mapped(object: object, change: (value: unknown, key: string) => unknown): object {
  let copy: Record<string, unknown> | undefined
  for (const [key, value] of Object.entries(object)) {
    const changed = change(value, key)
    if (Object.is(changed, value)) continue
    copy ??= (Array.isArray(object) ? [...(object as unknown[])] : { ...object }) as Record<string, unknown>
    copy[key] = changed
  }
  return copy ?? object
}

/** `around` holds what the value stands in. A value with nothing to take out is not copied. */
function redacted(value: unknown, redactions: Redactions, around: unknown[]): unknown {
  if (typeof value === 'string') return redactions.inErrors(value)
  if (typeof value !== 'object' || value === null || ArrayBuffer.isView(value)) return value
  if (around.includes(value)) return '[Circular]'
  if (around.length > DEEPEST) return '[Object]'
  const inner = (member: unknown): unknown => redacted(member, redactions, [...around, value])
  if (value instanceof Error) return redactedError(value, redactions, inner)
  if (Array.isArray(value) || isPlain(value)) return mapped(value, inner)
  const { toJSON } = value as { toJSON?: () => unknown }
  // A client or a socket is not worth searching, and may hold the credentials of its connection.
  return typeof toJSON === 'function' ? inner(toJSON.call(value)) : describedInstance(value, inner)
}

/** A small instance of a class is data. A large one is machinery, and only named. */
function describedInstance(value: object, inner: (member: unknown) => unknown): unknown {
  const MOST_MEMBERS = 12
  return Object.keys(value).length > MOST_MEMBERS
    ? `[${value.constructor?.name ?? 'Object'}]`
    : mapped(value, inner)
}

function redactedError(error: Error, redactions: Redactions, inner: (member: unknown) => unknown): Error {
  const { name, message, stack, cause } = error
  const listed = { ...error } as Record<string, unknown>
  const unlisted = { name, message, cause, errors: (error as AggregateError).errors as unknown }
  const hasRowValues = ROW_VALUES in listed && delete listed[ROW_VALUES]
  const [cleanListed, cleanUnlisted] = [mapped(listed, inner), mapped(unlisted, inner)]
  const cleanStack = typeof stack === 'string' ? redactedStack(stack, String(message), redactions) : stack
  if (!hasRowValues && cleanListed === listed && cleanUnlisted === unlisted && cleanStack === stack) {
    return error
  }

  // Not of the error's own class, whose getters may work on the original alone, as those of a DOMException do.
  const copy = Object.create(Error.prototype) as Error
  const define = (members: object, enumerable: boolean): void => {
    for (const [key, value] of Object.entries(members)) {
      if (value !== undefined) {
        Object.defineProperty(copy, key, { value, enumerable, writable: true, configurable: true })
      }
    }
  }
  define({ ...cleanUnlisted, stack: cleanStack, constructor: error.constructor }, false)
  define(cleanListed, true)
  return copy
}

/** The frames are paths, which must stay whole to be of use, so only secrets are taken out of them. */
function redactedStack(stack: string, message: string, { inErrors, elsewhere }: Redactions): string {
  const messageEnd = endOfMessage(stack, message)
  const firstFrame = stack.slice(messageEnd).search(/\n +at /)
  const framesStart = firstFrame === -1 ? stack.length : messageEnd + firstFrame
  return inErrors(stack.slice(0, framesStart)) + elsewhere(stack.slice(framesStart))
}
