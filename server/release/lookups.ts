import { cite } from '../diagnostics/report.js'
import { exchangeOf } from '../http/exchange.js'
import { checkReferences } from '../plan/authorize.js'
import type { Plan, PlannedRoute, PlannedRule, Reference } from '../planned.js'
import { argumentsOf } from '../rules/arguments.js'
import type { Rule } from '../rules/field.js'
import { ruleNamed } from '../rules/index.js'
import type { Lookup } from '../rules/kind.js'
import { lastStepOf } from '../rules/row-query.js'
import { readerOf, type Reader } from './references.js'
import type { BuildTools } from './resources.js'

/** The rules of a release that ask the database or app code, by their text. */
export class Lookups {
  readonly #lookups = new Map<string, Lookup>()
  /** By where a rule is written: a named one may serve a request that creates and another that updates. */
  readonly #noted = new Map<string, { rule: PlannedRule; routes: PlannedRoute[] }>()
  /** By reference, and then by route: requests share a lookup, and each route may bind a name to another model. */
  readonly #readers = new Map<string, Map<PlannedRoute | undefined, Reader>>()

  get({ name, args }: Rule, field: string): Lookup | undefined {
    return this.#lookups.get(identityOf(name, args, field))
  }

  /** Passes over a rule that is no lookup. `routes` are those whose request has it. */
  note(rule: PlannedRule, routes: PlannedRoute[]): void {
    if (!ruleNamed(rule.name)?.lookup) return
    const place = `${cite(rule.source)} ${rule.field} ${rule.argument}`
    if (!this.#noted.has(place)) this.#noted.set(place, { rule, routes: [] })
    for (const route of routes) this.#noted.get(place)!.routes.push(route)
  }

  /** Checks the rules that were noted against routes, code and database. */
  async make(plan: Plan, tools: BuildTools): Promise<void> {
    for (const { rule, routes } of this.#noted.values()) {
      if (tools.pacer.due) await tools.pacer.rest()
      await this.#add(rule, routes, plan, tools)
    }
    this.#noted.clear()
  }

  async #add(rule: PlannedRule, routes: PlannedRoute[], plan: Plan, tools: BuildTools): Promise<void> {
    const { modules, catalog, environment, report } = tools
    const kind = ruleNamed(rule.name)
    const args = kind?.lookup && argumentsOf(kind, rule)
    if (!args || !environment.isComplete(args)) return
    const lookup = await kind.lookup!(rule, args, {
      routes,
      modules,
      catalog,
      environment,
      report,
      readerOf: (reference, among) => this.#readerOf(reference, among, plan, tools),
    })
    const expanded = rule.options ? argumentsOf(kind, environment.expand(rule))! : environment.expand(args)
    if (lookup) this.#lookups.set(identityOf(rule.name, expanded, rule.field), lookup)
  }

  #readerOf(
    reference: Reference,
    routes: PlannedRoute[],
    plan: Plan,
    { catalog, report }: BuildTools,
  ): Reader {
    const readers = this.#readers.get(reference.name) ?? new Map<PlannedRoute | undefined, Reader>()
    this.#readers.set(reference.name, readers)
    for (const route of routes) {
      // It needs of its route just what the value of a condition needs.
      checkReferences({ ...route, authorize: [{ kind: 'in', value: reference, wanted: [] }] }, report)
      readers.set(route, readerOf(reference, { route, plan, catalog }))
    }
    return byRoute(readers)
  }
}

function byRoute(readers: ReadonlyMap<PlannedRoute | undefined, Reader>): Reader {
  return (ctx) => readers.get(exchangeOf(ctx).routing.layer?.route)?.(ctx)
}

/** With the field's own name, which `unique:users` takes for the column's. */
function identityOf(name: string, args: string[], field: string): string {
  return JSON.stringify([name, args, lastStepOf(field)])
}
