import { diffPlans, summarise } from '../compare/diff.js'
import { policiesOver } from '../compare/policies.js'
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
import { withExcerptMasked } from '../plan/masking.js'
import type { Endpoint, Plan } from '../planned.js'
import type { Rejection } from '../reload/events.js'
import type { Reloader } from '../reload/reloader.js'
import { onceForEach } from './once-for-each.js'

const RELOADS_KEPT = 20
const CHANGES_KEPT = 12
const PROBLEMS_SHOWN = 20

export interface Status {
  release: { hash: string; loadedAt: string; routes: number }
  rejected: null | { at: string; diagnostics: Diagnostic[] }
  /** Only while a rollback stands. */
  rolledBack?: { at: string; from: string }
}

interface Reload {
  at: string
  outcome: 'started' | 'applied' | 'rejected' | 'rollback'
  hash?: string
  /** The release that it replaced. */
  previous?: string
  milliseconds?: number
  files: string[]
  changes: { kind: string; text: string }[]
}

type TableRow = RouteRow & { summary?: string; chain: string[]; rules: string[] }

const maskedDiagnosticsOf = onceForEach(({ diagnostics }: Rejection) => diagnostics.map(withExcerptMasked))

const firstProblemsOf = onceForEach(({ at, diagnostics }: Rejection) => {
  const errorsFirst = diagnostics.toSorted((a, b) => a.severity.localeCompare(b.severity))
  const problems = errorsFirst
    .slice(0, PROBLEMS_SHOWN)
    .map((it) => formatDiagnostics([withExcerptMasked(it)]))
  return { at: at.toISOString(), problems, more: diagnostics.length - problems.length }
})

/** What the admin port tells of a server. It reads plans only, so it has no secret to show. */
export class Overview {
  /** Newest first. */
  readonly #reloads: Reload[] = []

  constructor(private readonly reloader: Reloader) {
    reloader.on('reloaded', ({ release, previous, origin, files, milliseconds }) => {
      const usual = previous ? 'applied' : 'started'
      const outcome = origin === 'rollback' ? origin : usual
      const reload = this.#add({
        outcome,
        hash: release.hash,
        previous: previous?.hash,
        milliseconds: Math.round(milliseconds),
        files: previous ? files.slice(0, CHANGES_KEPT) : [],
        changes: [],
      })
      if (previous) {
        void diffPlans(previous.plan, release.plan).then(
          (diff) => (reload.changes = shortened(summarise(diff))),
        )
      }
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
    const { rejected } = this.reloader
    const { release, rolledBack } = this.#live
    return {
      release,
      rejected: rejected && { at: rejected.at.toISOString(), diagnostics: maskedDiagnosticsOf(rejected) },
      rolledBack,
    }
  }

  get activity(): Status & { problems: string[]; reloads: Reload[] } {
    const { status } = this
    const problems = status.rejected?.diagnostics.map((diagnostic) => formatDiagnostics([diagnostic])) ?? []
    return { ...status, problems, reloads: this.#reloads }
  }

  /** What the page asks for again and again, so it stays small however many problems an edit has. */
  get pulse(): object {
    const { rejected } = this.reloader
    return { ...this.#live, rejected: rejected && firstProblemsOf(rejected) }
  }

  get reloads(): readonly Reload[] {
    return this.#reloads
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
        rules: [
          ...describeRules(route),
          ...policiesOver(route, plan.policies).map(({ name }) => `policy: ${name}`),
        ],
      })
    }
    return { hash, routes: [...routes, ...fallbackRows(plan)] }
  }

  get #live(): Omit<Status, 'rejected'> {
    const { release, history } = this.reloader
    const { rollback } = history
    return {
      release: {
        hash: release.hash,
        loadedAt: release.loadedAt.toISOString(),
        routes: release.plan.routes.length,
      },
      rolledBack: rollback && { at: rollback.at, from: rollback.from },
    }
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
