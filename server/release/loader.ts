import { bundleFolder, type Bundle, type Bundling } from '../code/bundle.js'
import { HANDLER_FILE } from '../code/modules.js'
import { Report, type Diagnostic } from '../diagnostics/report.js'
import { readShell, type Shell } from '../inertia/shell.js'
import { decodeText } from '../manifest/decode.js'
import type { Environment } from '../manifest/environment.js'
import { hashOf, Inputs } from '../manifest/inputs.js'
import type { Layout } from '../manifest/layout.js'
import { Manifests } from '../manifest/manifests.js'
import { ParseCache } from '../manifest/parse-cache.js'
import type { ParsedFile } from '../manifest/parse.js'
import { buildPlan } from '../plan/build.js'
import type { Plan } from '../plan/plan.js'
import { checkStaticFolders } from './static-folders.js'

/** All that a release is built from. It is plain data, so a worker needs no file to build one. */
export interface Blueprint {
  hash: string
  plan: Plan
  /** Absent when the code does not compile. */
  bundle?: Bundle
  /** Absent when only the plan was read. */
  shell?: Shell
  /** The files have errors: look for more, but start nothing. */
  flawed: boolean
}

/** One reading of an app's files. */
export interface Snapshot extends Blueprint {
  report: Report
  inputs: Inputs[]
  /** By label. */
  contents: Map<string, Buffer>
  manifests: Map<string, ParsedFile>
}

/** Reads an app again and again, redoing only the work for what changed. */
export class Loader {
  readonly #cache = new ParseCache()
  #bundling: Bundling | undefined

  constructor(readonly layout: Layout) {}

  /** The manifests alone. This runs no app code and needs no environment. */
  async readPlan(): Promise<Snapshot> {
    const report = new Report()
    const inputs = new Inputs()
    const manifests = new Manifests(this.layout, inputs, this.#cache, report)
    const plan = await buildPlan(manifests, report)
    this.#cache.keepOnly(manifests.files)
    return this.#sealed({ plan, report, inputs: [inputs], manifests: manifests.files })
  }

  async read(environment: Environment): Promise<Snapshot> {
    const [snapshot, { bundle, inputs, diagnostics }] = await Promise.all([this.readPlan(), this.#bundle()])
    for (const diagnostic of diagnostics) snapshot.report.add(diagnostic)
    const extras = new Inputs()
    const privateFiles = [...snapshot.inputs[0]!.contents.keys(), ...inputs.contents.keys()]
    await checkStaticFolders(snapshot, { layout: this.layout, environment, inputs: extras, privateFiles })
    const shell = await readShell(snapshot.plan, {
      layout: this.layout,
      environment,
      inputs: extras,
      report: snapshot.report,
    })
    return this.#sealed({ ...snapshot, bundle, shell, inputs: [...snapshot.inputs, inputs, extras] })
  }

  async #bundle(): Promise<Bundling> {
    if (!this.#bundling?.bundle || (await this.#bundling.inputs.changed())) {
      this.#bundling = await bundleFolder(this.layout, this.layout.handlers, HANDLER_FILE)
    }
    return this.#bundling
  }

  #sealed(parts: Omit<Snapshot, 'hash' | 'contents' | 'flawed'>): Snapshot {
    const files = parts.inputs.flatMap((inputs) => [...inputs.contents])
    const labelled = files.map(([path, bytes]): [string, Buffer] => [this.layout.label(path), bytes])
    labelled.sort(([a], [b]) => (a < b ? -1 : 1))
    return {
      ...parts,
      hash: hashOf(...labelled.flat()),
      contents: new Map(labelled),
      flawed: parts.report.failed,
    }
  }
}

/** The diagnostics of a snapshot, each with the text of its line. */
export function diagnosticsOf({ report, contents }: Snapshot): Diagnostic[] {
  const lines = new Map<string, string[]>()
  return report.diagnostics.map((diagnostic) => {
    const { file, line, column } = diagnostic
    const bytes = contents.get(file)
    if (!bytes) return diagnostic
    if (!lines.has(file)) lines.set(file, decodeText(bytes).text.split('\n'))
    return { ...diagnostic, excerpt: lines.get(file)![line - 1]?.slice(0, column + 200) }
  })
}
