import type { MiddlewareEntry } from '../../schemas/routes.js'
import type { Report } from '../diagnostics/report.js'
import { MAX_DEPTH } from '../manifest/limits.js'
import type { Located } from '../manifest/located.js'
import { builtInNamed, isBuiltInFor } from '../middleware/index.js'
import type { MiddlewareUse, Plan } from '../planned.js'

type Entry = Located<MiddlewareEntry>

/** Turns middleware lists into declarations, with the middleware groups written out. */
export class MiddlewarePlanner {
  readonly #expanded = new Map<string, MiddlewareUse[]>()
  readonly #open: string[] = []
  readonly #counts = new Map<string, number>()

  constructor(
    private readonly groups: ReadonlyMap<string, Entry>,
    private readonly plan: Plan,
    private readonly report: Report,
  ) {
    for (const [name, { keySource }] of groups) {
      plan.middlewareGroups.set(name, { used: false, members: [], source: keySource })
    }
  }

  /** `owner` says whose list it is, in words that stay the same when lines move. */
  declare(entry: Entry | undefined, owner: string): MiddlewareUse[] {
    return [...new Set(entry?.items().flatMap((item) => this.#declareOne(item, owner)))]
  }

  /** The chain inside a group or route: what it inherits and keeps, then its own. */
  extend(
    inherited: MiddlewareUse[],
    own: MiddlewareUse[],
    without: Located<string | string[]> | undefined,
  ): MiddlewareUse[] {
    let chain = own.length === 0 ? inherited : [...new Set([...inherited, ...own])]

    for (const { value: name, source } of without?.items() ?? []) {
      const members = this.#expanded.get(name) ?? []
      const isMeant = (use: MiddlewareUse): boolean => use.name === name || members.includes(use)
      // Its own stays where there is an inherited one to remove: that is how a guard is replaced.
      const removed = (inherited.some(isMeant) ? inherited : own).filter(isMeant)
      if (removed.length === 0) this.plan.idleExclusions.push({ name, source })
      chain = chain.filter((use) => !removed.includes(use))
    }
    return chain
  }

  /** Declares the groups that nothing uses, so that their mistakes show too. */
  finish(): void {
    for (const [name, group] of this.plan.middlewareGroups) group.used = this.#expanded.has(name)
    for (const [name, entry] of this.groups) {
      this.plan.middlewareGroups.get(name)!.members = this.#expand(name, entry)
    }
  }

  #declareOne(item: Located, owner: string): MiddlewareUse[] {
    const [name, options] = item.entries()[0] ?? [String(item.value)]
    const source = options?.keySource ?? item.source
    if (name.includes('${')) {
      this.report.error('BAD_PLACEHOLDER', source, 'a middleware name takes no placeholder')
      return []
    }
    // Inside a group its own name means the middleware, as in `auth: [auth, logger]`.
    if (this.groups.has(name) && this.#open.at(-1) !== name && !options) return this.#expand(name, item)

    const place = `${owner} ${name}`
    const count = this.#counts.get(place) ?? 0
    this.#counts.set(place, count + 1)
    const isLeftFree = builtInNamed(name) !== undefined && !isBuiltInFor(name, this.plan)
    const use: MiddlewareUse = {
      id: `${place} ${count}`,
      name,
      source,
      isOwn: this.plan.ownMiddleware.has(name) || isLeftFree,
      options: options?.value ?? undefined,
      optionSources: options
        ? Object.fromEntries(options.entries().map(([key, it]) => [key, it.keySource]))
        : {},
    }
    this.plan.middleware.push(use)
    return [use]
  }

  #expand(name: string, { source }: Located): MiddlewareUse[] {
    const known = this.#expanded.get(name)
    if (known) return known
    if (this.#open.includes(name)) {
      const cycle = [...this.#open.slice(this.#open.indexOf(name)), name].join(' → ')
      this.report.error('MIDDLEWARE_CYCLE', source, `middleware groups form a cycle: ${cycle}`)
      return []
    }
    if (this.#open.length >= MAX_DEPTH) {
      this.report.error('LIMIT_DEPTH', source, `middleware groups nest deeper than the limit of ${MAX_DEPTH}`)
      return []
    }
    this.#open.push(name)
    const uses = this.declare(this.groups.get(name), `middlewareGroups.${name}`)
    this.#open.pop()
    this.#expanded.set(name, uses)
    return uses
  }
}
