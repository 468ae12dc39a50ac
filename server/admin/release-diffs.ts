import type { Change } from '../compare/change.js'
import { diffPlans, type PlanDiff } from '../compare/diff.js'
import type { Plan } from '../planned.js'
import { Loader, type Sources } from '../release/loader.js'
import type { Resources } from '../release/resources.js'
import type { Reloader } from '../reload/reloader.js'
import { Unanswerable } from './unanswerable.js'

const DIFFS_KEPT = 20
const CHANGES_SHOWN = 200

type ShortDiff = { kind: keyof PlanDiff; count: number; changes: Change[] }[]

/** Compares kept releases. Their plans are large, so they are read again when asked for, and only the answer stays. */
export class ReleaseDiffs {
  readonly #diffs = new Map<string, Promise<ShortDiff>>()

  constructor(
    private readonly reloader: Reloader,
    private readonly resources: Pick<Resources, 'layout' | 'environment'>,
  ) {}

  /** The kinds of change that there are, the weakened first. */
  between(from: string, to: string): Promise<ShortDiff> {
    const [before, after] = [this.#find(from), this.#find(to)]
    const key = `${before.hash} ${after.hash}`
    const diff = this.#diffs.get(key) ?? this.#compare(before, after)
    this.#diffs.set(key, diff)
    if (this.#diffs.size > DIFFS_KEPT) this.#diffs.delete(this.#diffs.keys().next().value!)
    return diff
  }

  #find(hash: string): Sources {
    const sources = this.reloader.history.find(hash)
    if (!sources) throw new Unanswerable(404, 'No kept release has that hash')
    return sources
  }

  async #compare(before: Sources, after: Sources): Promise<ShortDiff> {
    const diff = await diffPlans(await this.#planOf(before), await this.#planOf(after))
    return (Object.keys(diff) as (keyof PlanDiff)[])
      .map((kind) => ({ kind, count: diff[kind].length, changes: diff[kind].slice(0, CHANGES_SHOWN) }))
      .filter(({ count }) => count > 0)
  }

  async #planOf(sources: Sources): Promise<Plan> {
    const { release } = this.reloader
    if (sources.hash === release.hash) return release.plan
    const { layout, environment } = this.resources
    const { plan } = await new Loader(layout).reread(sources, environment)
    if (plan.partial) throw new Unanswerable(409, `The manifests of ${sources.hash} cannot be read any more`)
    return plan
  }
}
