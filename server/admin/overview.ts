import { formatDiagnostics } from '../diagnostics/format.js'
import type { Diagnostic } from '../diagnostics/report.js'
import { Pacer } from '../manifest/pacer.js'
import {
  describeEndpoint,
  describeMiddleware,
  describeRoute,
  describeRules,
  type RouteRow,
} from '../plan/describe.js'
import { diffPlans, summarise } from '../plan/diff.js'
import type { Endpoint, Plan } from '../plan/plan.js'
import type { Reloader } from '../release/reloader.js'

const RELOADS_KEPT = 20
const CHANGES_KEPT = 12

export interface Status {
  release: { hash: string; loadedAt: string; routes: number }
  rejected: null | { at: string; diagnostics: Diagnostic[] }
}

interface Reload {
  at: string
  outcome: 'started' | 'applied' | 'rejected'
  hash?: string
  milliseconds?: number
  files: string[]
  changes: { kind: string; text: string }[]
}

type TableRow = RouteRow & { summary?: string; chain: string[]; rules: string[] }

/** What the admin port tells of a server. It reads plans only, so it has no secret to show. */
export class Overview {
  /** Newest first. */
  readonly #reloads: Reload[] = []

  constructor(private readonly reloader: Reloader) {
    reloader.on('reloaded', ({ release, previous, files, milliseconds }) => {
      const outcome = previous ? 'applied' : 'started'
      const reload = this.#add({
        outcome,
        hash: release.hash,
        milliseconds: Math.round(milliseconds),
        files: previous ? files.slice(0, CHANGES_KEPT) : [],
        changes: [],
      })
      if (previous)
        void diffPlans(previous.plan, release.plan).then(
          (diff) => (reload.changes = shortened(summarise(diff))),
        )
    })
    reloader.on('rejected', ({ diagnostics }) => {
      const errors = diagnostics.filter(({ severity }) => severity === 'error')
      const changes = errors.map(({ message }) => ({ kind: 'error', text: message }))
      this.#add({
        outcome: 'rejected',
        files: [...new Set(errors.map(({ file }) => file))].slice(0, CHANGES_KEPT),
        changes: shortened(changes),
      })
    })
  }

  get status(): Status {
    const { release, rejected } = this.reloader
    return {
      release: {
        hash: release.hash,
        loadedAt: release.loadedAt.toISOString(),
        routes: release.plan.routes.length,
      },
      rejected: rejected && { at: rejected.at.toISOString(), diagnostics: rejected.diagnostics },
    }
  }

  get activity(): Status & { problems: string[]; reloads: Reload[] } {
    const problems =
      this.reloader.rejected?.diagnostics.map((diagnostic) => formatDiagnostics([diagnostic])) ?? []
    return { ...this.status, problems, reloads: this.#reloads }
  }

  async table(): Promise<{ hash: string; routes: TableRow[] }> {
    const { hash, plan } = this.reloader.release
    const pacer = new Pacer()
    const routes: TableRow[] = []
    for (const route of plan.routes) {
      if (pacer.due) await pacer.rest()
      routes.push({
        ...describeRoute(route),
        summary: route.summary,
        chain: chainOf(route),
        rules: describeRules(route),
      })
    }
    return { hash, routes: [...routes, ...fallbackRows(plan)] }
  }

  #add(reload: Omit<Reload, 'at'>): Reload {
    this.#reloads.unshift({ at: new Date().toISOString(), ...reload })
    this.#reloads.splice(RELOADS_KEPT)
    return this.#reloads[0]!
  }
}

function chainOf({ middleware }: Endpoint): string[] {
  return middleware.map(describeMiddleware)
}

function fallbackRows({ fallback }: Plan): TableRow[] {
  return fallback
    ? [
        {
          method: 'ANY',
          path: '(fallback)',
          name: null,
          ...describeEndpoint(fallback),
          chain: chainOf(fallback),
          rules: [],
        },
      ]
    : []
}

function shortened(changes: Reload['changes']): Reload['changes'] {
  const more = changes.length - CHANGES_KEPT
  return more > 0 ? [...changes.slice(0, CHANGES_KEPT), { kind: 'more', text: `and ${more} more` }] : changes
}
