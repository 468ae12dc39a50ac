import type { Route } from '../routing/route.js'
import type { Context } from './context.js'
import { exchangeOf } from './exchange.js'

/** What the URL has wins. A default for one of its parameters stands for its text, so its type and its model apply. */
export function fillDefaults(ctx: Context, { params }: Route, defaults: Record<string, unknown>): void {
  const exchange = exchangeOf(ctx)
  const plain = Object.entries(defaults).filter(([, value]) => typeof value !== 'object')
  const texts = {
    ...Object.fromEntries(plain.map(([name, value]) => [name, String(value)])),
    ...exchange.texts,
  }
  const ofUrl = Object.entries(texts).filter(([name]) => params.some((param) => param.name === name))
  exchange.texts = texts
  ctx.params = { ...structuredClone(defaults), ...Object.fromEntries(ofUrl) }
}
