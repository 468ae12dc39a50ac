import type { AppFunction } from '../code/modules.js'
import type { Source } from '../diagnostics/report.js'
import type { Stage } from '../http/chain.js'
import { applyResult, isThenable } from '../http/result.js'
import type { Target } from '../planned.js'
import { describedResponse, type TargetKind } from './kind.js'

export interface HandlerTarget extends Target {
  kind: 'handler'
  /** Such as `users.show`. */
  name: string
}

export function handlerNamed(name: string, source: Source): HandlerTarget {
  return { kind: 'handler', name, source }
}

/** The dotted name, if the target is a handler. */
export function handlerNameOf(target: Target): string | undefined {
  return target.kind === 'handler' ? (target as HandlerTarget).name : undefined
}

export const handlerTarget: TargetKind<HandlerTarget> = {
  runsCode: true,
  isDistinctive: true,

  plan(entry) {
    const { value, source } = entry.get('handler')!
    return handlerNamed(value, source)
  },

  identify: ({ name }) => name.replace(/\.default$/, ''),
  describe: ({ name }) => name,
  responses: () => ({ 200: describedResponse("The handler's answer", 'application/json', {}) }),

  serve(target, { modules }) {
    const handler = modules?.functionNamed(target)
    return handler && calling(handler)
  },
}

/** A function of its own, so that the stage keeps nothing of the load alive but the handler. */
function calling(handler: AppFunction): Stage {
  return (ctx) => {
    const result = handler(ctx)
    if (!isThenable(result)) return applyResult(ctx, result)
    return Promise.resolve(result).then((value) => applyResult(ctx, value))
  }
}
