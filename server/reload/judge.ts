import type { EventEmitter } from 'node:events'
import { checkPolicies } from '../compare/policies.js'
import type { Layout } from '../manifest/layout.js'
import type { Policy } from '../planned.js'
import type { WatchedSnapshot } from '../release/loader.js'
import { reasonToWait, reportEmptiedFiles, warnOfEmptyManifests } from './cut-off.js'
import type { Events } from './events.js'
import { enforce, PolicyFile, type PolicyReading } from './policy-file.js'
import { VanishedFiles, weakeningsOfReload } from './vanished.js'

const NO_POLICIES: Policy[] = []

/** What is to be done about a snapshot, besides the errors that are now in its report. */
export interface Verdict {
  /** Why it must not go live before its files have been still for a while. */
  doubt?: string
  /** Puts the policies from outside in force. To be called once any doubt has been waited out. */
  onceStill(): void
}

/** Finds what is wrong with a snapshot that may well load, by policies and by the release before it. */
export class Judge {
  /** The live release. At a start, the last good one. */
  baseline: WatchedSnapshot | undefined
  readonly #vanished: VanishedFiles
  readonly #policyFile: PolicyFile | undefined
  #arePoliciesGone = false

  constructor(
    layout: Layout,
    policies: string | undefined,
    private readonly events: EventEmitter<Events>,
  ) {
    this.#vanished = new VanishedFiles(layout.dir)
    this.#policyFile = policies === undefined ? undefined : new PolicyFile(policies, layout)
  }

  /** Those of `--policies` that are in force. */
  get outsidePolicies(): Policy[] {
    return this.#policyFile?.inForce ?? NO_POLICIES
  }

  /** Notes the files that are gone at this moment, for a load that is vouched for and may have to wait its turn. */
  vouch(): void {
    if (this.baseline) this.#vanished.vouch(this.baseline)
  }

  /** Judges a snapshot of the files. `isVouched` says that those which `vouch` found gone are meant to be. */
  async examine(
    next: WatchedSnapshot,
    { isVouched, isCareful }: Record<'isVouched' | 'isCareful', boolean>,
  ): Promise<Verdict> {
    const { baseline } = this
    if (baseline) {
      reportEmptiedFiles(baseline, next)
      await this.#vanished.check(baseline, next, isVouched)
    } else {
      warnOfEmptyManifests(next)
    }
    const reading = await this.#policyFile?.read()
    if (reading) await enforce(reading, next)
    const onceStill = (): void => reading && this.#putInForce(reading)
    if (!isCareful) return { onceStill }
    if (reading?.weakened[0]) {
      return { onceStill, doubt: `${this.#policyFile!.label} asks less, and may be half-written` }
    }
    const isNews = baseline && baseline.hash !== next.hash && !next.report.failed
    return { onceStill, doubt: isNews ? await reasonToWait(baseline, next) : undefined }
  }

  /** For a release that was good once, and has only the policies from outside to pass again. */
  async examineStored(stored: WatchedSnapshot): Promise<void> {
    const inForce = this.#policyFile?.inForce
    const reading = await this.#policyFile?.read()
    // At a start there are no earlier policies that could stand in for those which cannot be read.
    if (reading && !inForce) return enforce(reading, stored)
    // A file that has a mistake, or may be half-written, is no reason to refuse the way back.
    const policies = reading?.weakened.length === 0 ? reading.policies : (inForce ?? [])
    await checkPolicies(policies, stored.plan, stored.report)
  }

  /** Makes a release that went live the one to compare with, and tells of what it weakened. */
  async accept(live: WatchedSnapshot, { isEdit }: { isEdit: boolean }): Promise<void> {
    const old = this.baseline
    this.baseline = live
    if (!isEdit) this.#vanished.forget()
    if (!old || old.hash === live.hash) return
    const weakenings = await weakeningsOfReload(old.plan, live.plan)
    if (isEdit) await this.#vanished.accept(old.plan, live.plan, weakenings)
    if (weakenings.length > 0) {
      this.events.emit(
        'weakened',
        weakenings.map(({ change }) => change),
      )
    }
  }

  #putInForce(reading: PolicyReading): void {
    const { isGone, weakened } = reading
    this.#policyFile!.putInForce(reading)
    if (isGone && !this.#arePoliciesGone) this.events.emit('policiesGone', this.#policyFile!.label)
    this.#arePoliciesGone = isGone
    if (weakened.length > 0) this.events.emit('weakened', weakened)
  }
}
