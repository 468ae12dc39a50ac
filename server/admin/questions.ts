// What the page asks the admin port. Each answer is of one view, and stays small however many routes there are.

import { describeMatch, explainMiss, isMethod, Matcher } from '../describe/match.js'
import type { Diagnostic } from '../diagnostics/report.js'
import type { Plan, Policy } from '../planned.js'
import type { Resources } from '../release/resources.js'
import type { LiveRelease } from '../reload/events.js'
import type { Reloader } from '../reload/reloader.js'
import { labelOf } from '../routing/route.js'
import { directoryOf, type Directory } from './directory.js'
import { guardsOf } from './guards.js'
import { onceForEach } from './once-for-each.js'
import type { Overview } from './overview.js'
import { ReleaseDiffs } from './release-diffs.js'
import { detailOf } from './route-detail.js'
import { headOf, listRoutes, seriesOf } from './route-list.js'
import type { Traffic } from './traffic.js'
import { Unanswerable } from './unanswerable.js'

export type Question = (query: URLSearchParams) => unknown

interface Parts {
  reloader: Reloader
  resources: Resources
  overview: Overview
  traffic: Traffic
  hasToken(): boolean
}

/** By path. */
export function questionsOf(parts: Parts): Record<string, Question> {
  const { reloader, resources, overview, traffic, hasToken } = parts
  const diffs = new ReleaseDiffs(reloader, resources)
  // Made on demand, so that a reload pays nothing for a page that nobody has open.
  const directoriesOf = onceForEach(({ plan, hash }: LiveRelease) =>
    onceForEach((outside: Policy[]) =>
      directoryOf(withPolicies(plan, outside), reloader.history.find(hash)?.bundle),
    ),
  )
  // The policies from outside may change while the release stays.
  const directoryFor = (release: LiveRelease): Promise<Directory> =>
    directoriesOf(release)(reloader.outsidePolicies)
  const matcherFor = onceForEach(({ plan }: LiveRelease) => Matcher.of(plan, resources.environment))
  let warnings: Diagnostic[] = []
  reloader.on('reloaded', (reloaded) => (warnings = reloaded.warnings))

  return {
    '/page/status': () => overview.pulse,

    '/page/routes': async (query) => {
      const list = await listRoutes(await directoryFor(reloader.release), traffic, query)
      return { ...list, chart: traffic.chart(traffic.all), unmatched: traffic.chart(traffic.unmatched).total }
    },

    '/page/route': async (query) => {
      const { release } = reloader
      const listing = (await directoryFor(release)).get(required(query, 'id'))
      if (!listing) throw new Unanswerable(404, 'The live release has no such route')
      return { ...(await detailOf(listing, release.plan)), chart: traffic.chart(seriesOf(listing, traffic)) }
    },

    '/page/match': async (query) => {
      const [method, url] = [required(query, 'method'), required(query, 'url')]
      if (!isMethod(method)) throw new Unanswerable(400, '`method` must be a word such as GET')
      const { release } = reloader
      const outcome = await (await matcherFor(release)).match(method, url)
      const directory = await directoryFor(release)
      const routes = outcome.matched ? [outcome.route] : outcome.nearest
      return {
        ...describeMatch(outcome),
        reason: outcome.matched ? undefined : explainMiss(outcome),
        routes: routes.map((route) => headOf(directory.get(labelOf(route))!)),
      }
    },

    '/page/guards': async () => {
      const { release, rejected } = reloader
      const findings = { warnings, rejection: rejected?.diagnostics ?? [] }
      return guardsOf(
        withPolicies(release.plan, reloader.outsidePolicies),
        await directoryFor(release),
        findings,
      )
    },

    '/page/releases': () => ({
      releases: reloader.history.list,
      reloads: overview.reloads,
      canRollBack: hasToken(),
    }),

    '/page/diff': (query) => diffs.between(required(query, 'from'), required(query, 'to')),
  }
}

function withPolicies(plan: Plan, outside: Policy[]): Plan {
  return { ...plan, policies: [...plan.policies, ...outside] }
}

function required(query: URLSearchParams, name: string): string {
  const value = query.get(name)
  if (!value) throw new Unanswerable(400, `The query needs \`${name}\``)
  return value
}
