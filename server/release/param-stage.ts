import { messageOf } from '../diagnostics/report.js'
import type { Stage } from '../http/chain.js'
import { exchangeOf } from '../http/exchange.js'
import { parseParam, parserFor, type Parser } from '../http/params.js'
import type { PlannedParam } from '../plan/plan.js'
import type { Building } from './building.js'

/** Replaces the texts in `ctx.params` with their values. Nothing for a route whose parameters are all text. */
export function paramStage(params: PlannedParam[], { environment, report }: Building): Stage | undefined {
  const parsers = params.flatMap((param): [string, Parser][] => {
    try {
      const parser = environment.isComplete(param.pattern) && parserFor(param, environment)
      return parser ? [[param.name, parser]] : []
    } catch (error) {
      report.error('BAD_PATTERN', param.source, environment.redact(messageOf(error)))
      return []
    }
  })
  return parsers.length > 0 ? parseAll(parsers) : undefined
}

function parseAll(parsers: [string, Parser][]): Stage {
  return (ctx) => {
    const { texts } = exchangeOf(ctx)
    const params = { ...ctx.params }
    for (const [name, parser] of parsers) {
      if (Object.hasOwn(texts, name)) params[name] = parseParam(name, texts[name]!, parser)
    }
    ctx.params = params
  }
}
