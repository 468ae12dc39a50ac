import { policyDocumentSchema } from '../../schemas/manifest.js'
import type { Change } from '../compare/change.js'
import { checkPolicies } from '../compare/policies.js'
import { weakenedPolicies } from '../compare/policy-changes.js'
import { messageOf, Report, startOf, type Diagnostic } from '../diagnostics/report.js'
import { isBlankFile } from '../manifest/decode.js'
import { Inputs } from '../manifest/inputs.js'
import type { Layout } from '../manifest/layout.js'
import { MAX_FILE_BYTES } from '../manifest/limits.js'
import { ParseCache } from '../manifest/parse-cache.js'
import { documentsOf } from '../manifest/parse.js'
import { Declarations } from '../plan/declarations.js'
import { planPolicies } from '../plan/policies.js'
import type { Policy } from '../planned.js'
import { diagnosticsOf, type WatchedSnapshot } from '../release/loader.js'

/** One reading of the file. */
export interface PolicyReading {
  /** Those in the file, or the last good ones where it is gone or has errors. */
  policies: Policy[]
  /** How they ask less than those in force. */
  weakened: Change[]
  /** The file is gone or empty, and the last policies stand. */
  isGone: boolean
  diagnostics: Diagnostic[]
  inputs: Inputs
}

/** The file that `--policies` names. It is no part of any release, so that it binds them all. */
export class PolicyFile {
  readonly label: string
  /** Absent until the file has been read whole. */
  inForce: Policy[] | undefined
  readonly #cache = new ParseCache()

  constructor(
    private readonly path: string,
    layout: Layout,
  ) {
    this.label = layout.label(path)
  }

  async read(): Promise<PolicyReading> {
    const inputs = new Inputs()
    const report = new Report()
    const bytes = await inputs
      .read(this.path, MAX_FILE_BYTES)
      .catch((error: unknown) => messageOf(error) || 'it is larger than 3 MB')
    const last = { policies: this.inForce ?? [], weakened: [], isGone: false, inputs }
    if (typeof bytes === 'string' || isBlankFile(bytes)) {
      if (this.inForce) return { ...last, isGone: true, diagnostics: [] }
      const cause = typeof bytes === 'string' ? bytes : 'the file is empty'
      report.error('UNREADABLE', startOf(this.label), `the policies cannot be read: ${cause}`)
      return { ...last, diagnostics: report.diagnostics }
    }
    const policies = await this.#plan(bytes, report)
    const diagnostics = diagnosticsOf({ report, contents: new Map([[this.label, bytes]]) })
    if (report.failed) return { ...last, diagnostics }
    return { ...last, policies, weakened: weakenedPolicies(last.policies, policies), diagnostics }
  }

  /** For a reading that is known to be of the whole file. */
  putInForce({ policies, diagnostics }: PolicyReading): void {
    if (diagnostics.every(({ severity }) => severity !== 'error')) this.inForce = policies
  }

  async #plan(bytes: Buffer, report: Report): Promise<Policy[]> {
    const parsed = await this.#cache.parse(this.label, bytes)
    const documents = documentsOf(parsed)
    for (const diagnostic of parsed.diagnostics) report.add(diagnostic)
    if (documents.length === 0 && !report.failed) {
      report.error(
        'MISSING_KEY',
        startOf(this.label),
        'this file needs `policies`',
        'to have none, write `policies: {}`',
      )
    }
    return planPolicies(new Declarations(documents, report, policyDocumentSchema).named('policies'), report)
  }
}

/** Holds a snapshot against the policies, and has their file watched with its own. */
export async function enforce(
  { policies, diagnostics, inputs }: PolicyReading,
  { plan, report, inputs: watched }: WatchedSnapshot,
): Promise<void> {
  await checkPolicies(policies, plan, report)
  for (const diagnostic of diagnostics) report.add(diagnostic)
  watched.push(inputs)
}
