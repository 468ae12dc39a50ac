// In `waybill dev` and `waybill test`: gives an error that has no frame of the route's own code a place in the manifest.
// A query that a handler returns fails after the handler has ended, so only middleware that awaits it is in the stack.

import { resolve } from 'node:path'
import { appFrameIn, endOfMessage } from '../diagnostics/frames.js'
import { cite, type Source } from '../diagnostics/report.js'
import { Refusal, withCauses } from '../errors.js'
import type { Stage } from '../http/chain.js'
import { isThenable } from '../http/result.js'

/** In a stack, this module's frame parts the stage from the middleware around it. */
const BOUNDARY = /[\\/]release[\\/]route-frames\.[jt]s:/

/** `frame` is asked only after an error, so that a load of many routes pays nothing for it. */
export function withRouteFrame(stage: Stage, frame: () => string): Stage {
  const awaited = async (pending: PromiseLike<unknown>): Promise<unknown> => {
    try {
      return await pending
    } catch (error) {
      throw located(error, frame)
    }
  }
  return (ctx) => {
    try {
      const result = stage(ctx)
      return (isThenable(result) ? awaited(result) : result) as ReturnType<Stage>
    } catch (error) {
      throw located(error, frame)
    }
  }
}

export function frameAt(name: string, source: Source, appDir: string): string {
  return `    at ${name} (${cite({ ...source, file: resolve(appDir, source.file) })})`
}

function located(error: unknown, frame: () => string): unknown {
  if (error instanceof Refusal) return error
  const stacks = withCauses(error).map(partsOf)
  if (stacks.some(({ inside }) => inside.some(appFrameIn))) return error
  for (const { of, words, inside } of stacks) {
    // Not an assignment, which would throw for a frozen error.
    Reflect.set(of, 'stack', words + [...inside, ...(of === error ? [frame()] : [])].join('\n'))
  }
  return error
}

/** A stack's message, and its lines as far as they are inside the stage. */
function partsOf(error: Error): { of: Error; words: string; inside: string[] } {
  const stack = String(error.stack ?? '')
  const end = endOfMessage(stack, String(error.message))
  const lines = stack.slice(end).split('\n')
  const boundary = lines.findIndex((line) => BOUNDARY.test(line))
  return { of: error, words: stack.slice(0, end), inside: boundary === -1 ? lines : lines.slice(0, boundary) }
}
