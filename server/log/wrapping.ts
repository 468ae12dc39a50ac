import { LOG_LEVELS, type Log, type Logger } from './logger.js'

type Call = (...values: unknown[]) => unknown
type AnyLogger = Record<string, unknown>

/** What one call of a log method was given: perhaps fields or an error, then a message and its values. */
export type LogCall = unknown[]

/**
 * The same log, with every call changed first. All else that the logger offers stays within reach, and pino's
 * `child` gives a log that is changed in the same way.
 */
export function wrapLogger(logger: Logger, change: (call: LogCall) => LogCall): Log {
  const inner = logger as unknown as AnyLogger
  const members: PropertyDescriptorMap = {
    level: { get: () => inner.level, set: (level: unknown) => Reflect.set(inner, 'level', level) },
  }
  const offer = (name: string, value: Call): void => {
    if (typeof inner[name] === 'function') members[name] = { value, writable: true, configurable: true }
  }
  for (const level of LOG_LEVELS) offer(level, (...call) => (inner[level] as Call)(...change(call)))
  offer('child', (bindings, options) => {
    const [changed] = change([bindings])
    return wrapLogger((inner.child as Call)(changed, options) as Logger, change)
  })
  return Object.create(logger, members) as Log
}

/** Adds fields to a call, in any of the forms that pino takes. */
export function withFields(call: LogCall, added: object): LogCall {
  const [first, ...rest] = call
  if (first instanceof Error) return [{ ...added, err: first }, ...(rest.length > 0 ? rest : [first.message])]
  return typeof first === 'object' ? [{ ...added, ...first }, ...rest] : [added, ...call]
}
