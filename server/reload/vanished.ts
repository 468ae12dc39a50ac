// A deploy that copies file by file passes through states that nobody wrote. None of them may open a route.

import { statSync } from 'node:fs'
import { resolve } from 'node:path'
import { moduleNameOf } from '../code/module-names.js'
import { describeChange } from '../compare/change.js'
import { isHarmlessToLose } from '../compare/guards.js'
import { draftOf, entriesOf, placeOf, type Entry } from '../compare/pairing.js'
import { findWeakenings, type Weakening } from '../compare/weakenings.js'
import { startOf } from '../diagnostics/report.js'
import { Pacer } from '../manifest/pacer.js'
import type { Plan, PlannedRoute } from '../planned.js'
import type { WatchedSnapshot } from '../release/loader.js'

/** No deploy takes longer. */
const MEMORY_MS = 3_600_000

/** What a reload counts as weaker: all that `diff` does, but for middleware that only observes. */
export function weakeningsOfReload(before: Plan, after: Plan): Promise<Weakening[]> {
  return findWeakenings(before, after, { counts: (use) => !isHarmlessToLose(use) })
}

interface RemovedRoute {
  entry: Entry
  /** The named requests of its plan, which its own request may nest. */
  requests: Plan['requests']
  at: number
}

/**
 * Rejects an edit that is weaker while a file is gone. Routes may go first, their guard next, and the routes
 * return alone, so it remembers the routes that were removed and the files that vanished since.
 */
export class VanishedFiles {
  /** By place. */
  readonly #removed = new Map<string, RemovedRoute>()
  /** Files that the live release already lacks, with the time at which it lost them. */
  readonly #goneAt = new Map<string, number>()
  /** Files of the live release that are gone, and whether someone has said that this is meant. */
  #missing = new Map<string, { isMeant: boolean }>()
  #goneWhenVouched = new Set<string>()

  constructor(private readonly dir: string) {}

  /** Notes the files that are gone now. It is synchronous, since one that vanishes later is not vouched for. */
  vouch({ contents }: WatchedSnapshot): void {
    this.#goneWhenVouched = new Set([...contents.keys()].filter((file) => !isFile(resolve(this.dir, file))))
  }

  /** `isVouched` says that what `vouch` found gone is meant to be. */
  async check(live: WatchedSnapshot, next: WatchedSnapshot, isVouched: boolean): Promise<void> {
    this.#look(live, next, isVouched)
    if (next.report.failed) return
    const missing = [...this.#missing].flatMap(([file, { isMeant }]) => (isMeant ? [] : file))
    const blame = (files: string[], consequence: string): void => {
      const hint = 'put it back; or, if it is meant to go, leave the file with a comment in it or send SIGHUP'
      const others = files.length > 1 ? `, like ${files.length - 1} more,` : ''
      next.report.error(
        'GUARD_FILE_GONE',
        startOf(files[0]!),
        `this file${others} is gone, and that would ${consequence}`,
        hint,
      )
    }
    const bootstrap = missing.find((file) => mayAddMiddleware(file, live) && !hasSuccessor(file, next))
    if (bootstrap) return blame([bootstrap], 'take away what it adds with `app.koa.use`')
    if (missing.length === 0 && this.#goneAt.size === 0) return

    const weakenings = await weakeningsOfReload(this.#withRemoved(live.plan), next.plan)
    const blamed = weakenings
      .map((weakening) => ({ ...weakening, files: [...missing, ...this.#goneSince(weakening)] }))
      .filter(({ files }) => files.length > 0)
    if (blamed.length === 0) return
    const { change, from, files } = blamed[0]!
    const more = blamed.length > 1 ? ` (and ${blamed.length - 1} more)` : ''
    blame(likeliestFirst(files, from, live), `weaken ${describeChange(change)}${more}`)
  }

  /** Notes what an edit that went live took away. A route that it weakened with no file gone is not remembered. */
  async accept(old: Plan, live: Plan, weakenings: Weakening[]): Promise<void> {
    const at = performance.now()
    const missing = [...this.#missing]
    this.#missing = new Map()
    if (missing.some(([, { isMeant }]) => isMeant)) return
    for (const [file] of missing) this.#goneAt.set(file, at)
    const pacer = new Pacer()
    const weakened = new Set(weakenings.flatMap(({ from }) => from))
    const untouched = new Set(entriesOf(live).map(draftOf))
    for (const entry of entriesOf(old)) {
      if (weakened.has(entry) || untouched.has(draftOf(entry))) continue
      if (pacer.due) await pacer.rest()
      this.#removed.set(placeOf(entry), { entry, requests: old.requests, at })
    }
    for (const entry of entriesOf(live)) {
      if (this.#removed.size === 0) break
      if (pacer.due) await pacer.rest()
      this.#removed.delete(placeOf(entry))
    }
  }

  forget(): void {
    this.#removed.clear()
    this.#goneAt.clear()
  }

  #look(live: WatchedSnapshot, next: WatchedSnapshot, isVouched: boolean): void {
    if (isVouched) this.forget()
    const oldest = performance.now() - MEMORY_MS
    for (const [place, { at }] of this.#removed) {
      if (at < oldest) this.#removed.delete(place)
    }
    for (const [file, at] of this.#goneAt) {
      if (at < oldest || !this.#isGone(file, next)) this.#goneAt.delete(file)
    }
    const missing = new Map<string, { isMeant: boolean }>()
    for (const file of live.contents.keys()) {
      const isMeant =
        (isVouched && this.#goneWhenVouched.has(file)) || this.#missing.get(file)?.isMeant === true
      if (this.#isGone(file, next)) missing.set(file, { isMeant })
    }
    this.#missing = missing
  }

  /** A file that is only no longer included or imported has not vanished. */
  #isGone(file: string, next: WatchedSnapshot): boolean {
    return !next.contents.has(file) && !isFile(resolve(this.dir, file))
  }

  #withRemoved(plan: Plan): Plan {
    const removed = [...this.#removed.values()]
    const entries = removed.map(({ entry }) => entry)
    const requests = [...new Set(removed.map((it) => it.requests)), plan.requests].flatMap((named) => [
      ...named,
    ])
    return {
      ...plan,
      routes: plan.routes.concat(entries.filter((entry): entry is PlannedRoute => entry.path !== undefined)),
      fallback: plan.fallback ?? entries.find(({ path }) => path === undefined),
      requests: new Map(requests),
    }
  }

  /** The files that vanished with the weakened route or after it, if that is one of the removed. */
  #goneSince({ from }: Weakening): string[] {
    const times = from.flatMap((entry) => {
      const removed = this.#removed.get(placeOf(entry))
      return removed?.entry === entry ? removed.at : []
    })
    return [...this.#goneAt].flatMap(([file, at]) => (times.some((time) => at >= time) ? file : []))
  }
}

function isFile(path: string): boolean {
  try {
    return statSync(path).isFile()
  } catch {
    return false
  }
}

/** As when `bootstrap.js` is renamed to `bootstrap.ts`. */
function hasSuccessor(file: string, { contents }: WatchedSnapshot): boolean {
  return [...contents.keys()].some((other) => moduleNameOf(other) === moduleNameOf(file))
}

/** No plan shows what a bootstrap adds to Koa, so one that may do that counts as a guard. */
function mayAddMiddleware(file: string, { bundle }: WatchedSnapshot): boolean {
  const isBootstrap = moduleNameOf(file) === moduleNameOf(`${bundle!.folder}/bootstrap.ts`)
  return isBootstrap && /\bkoa\b/.test(bundle!.script) && /\.use\(/.test(bundle!.script)
}

/** Of several files that are gone, one that held a guard of the route is the one to name. */
function likeliestFirst(files: string[], from: Entry[], { bundle }: WatchedSnapshot): string[] {
  const uses = from.flatMap(({ middleware }) => middleware)
  const heldGuard = (file: string): boolean =>
    uses.some(
      ({ name, source }) =>
        file === source.file ||
        moduleNameOf(file) === moduleNameOf(`${bundle!.folder}/middleware/${name}.ts`),
    )
  return files.toSorted((a, b) => Number(heldGuard(b)) - Number(heldGuard(a)))
}
