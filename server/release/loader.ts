import { relative, resolve } from 'node:path'
import { bundleFolder, type Bundle, type Bundling } from '../code/bundle.js'
import { findOwnMiddleware, HANDLER_FILE } from '../code/module-names.js'
import { checkPolicies } from '../compare/policies.js'
import { Report, type Diagnostic } from '../diagnostics/report.js'
import type { Shell } from '../http/exchange.js'
import { readShell } from '../inertia/shell.js'
import { decodeText } from '../manifest/decode.js'
import type { Environment } from '../manifest/environment.js'
import { hashOf, Inputs } from '../manifest/inputs.js'
import { isInside, Layout } from '../manifest/layout.js'
import { Manifests } from '../manifest/manifests.js'
import { ParseCache } from '../manifest/parse-cache.js'
import type { ParsedFile } from '../manifest/parse.js'
import { StoredInputs } from '../manifest/stored-inputs.js'
import { buildPlan } from '../plan/build.js'
import { PlanMemos } from '../plan/memo.js'
import type { Plan } from '../planned.js'
import { TARGETS } from '../targets/index.js'
import type { FileTools } from '../targets/kind.js'

/** All that a release is built from. It is plain data, so a worker needs no file to build one. */
export interface Snapshot {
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
export interface WatchedSnapshot extends Snapshot {
  report: Report
  inputs: Inputs[]
  /** By label. */
  contents: Map<string, Buffer>
  manifests: Map<string, ParsedFile>
}

/** What a good release was read from. With it, the release can be built again whatever is on disk. */
export interface Sources {
  hash: string
  /** The label of the manifests' folder or file, where one was chosen. */
  manifests: string | undefined
  /** By label. */
  contents: Map<string, Buffer>
  bundle: Bundle
}

/** Reads an app again and again, redoing only the work for what changed. */
export class Loader {
  readonly #cache = new ParseCache()
  readonly #memos = new PlanMemos()
  #bundling: Bundling | undefined

  constructor(
    readonly layout: Layout,
    /** What no `static` route may publish, besides the app's own files. */
    private readonly privatePaths: string[] = [],
  ) {}

  /** The manifests alone. This runs no app code and needs no environment. */
  async readPlan(inputs = new Inputs()): Promise<WatchedSnapshot> {
    const report = new Report()
    const manifests = new Manifests(this.layout, inputs, this.#cache, report)
    const plan = await buildPlan(manifests, await findOwnMiddleware(this.layout, inputs), this.#memos, report)
    this.#cache.keepOnly(manifests.files)
    return this.#sealed({ plan, report, inputs: [inputs], manifests: manifests.files })
  }

  async read(environment: Environment): Promise<WatchedSnapshot> {
    const [snapshot, bundling] = await Promise.all([this.readPlan(), this.#bundle()])
    return this.#completed(snapshot, bundling, new Inputs(), environment)
  }

  sourcesOf({ hash, contents, bundle }: WatchedSnapshot): Sources {
    const { layout } = this
    return { hash, contents, bundle: bundle!, manifests: layout.manifests && layout.label(layout.manifests) }
  }

  /** Reads a release from its sources, with today's environment. */
  async reread(
    { hash, manifests, contents, bundle }: Sources,
    environment: Environment,
  ): Promise<WatchedSnapshot> {
    const { dir } = this.layout
    const loader = new Loader(new Layout({ dir, manifests, handlers: bundle.folder }), this.privatePaths)
    const files = new Map([...contents].map(([label, bytes]) => [resolve(dir, label), bytes]))
    const planned = await loader.readPlan(new StoredInputs(files))
    const bundling = { bundle: movedTo(dir, bundle), inputs: new StoredInputs(files), diagnostics: [] }
    // Static files are not stored. A folder of them that is gone is no reason to serve nothing at all.
    const snapshot = await loader.#completed(
      planned,
      bundling,
      new StoredInputs(files, 'folder'),
      environment,
    )
    return { ...snapshot, hash, contents }
  }

  /** Adds the code to a plan, and what targets read from disk. */
  async #completed(
    snapshot: WatchedSnapshot,
    { bundle, inputs, diagnostics }: Bundling,
    extras: Inputs,
    environment: Environment,
  ): Promise<WatchedSnapshot> {
    const { plan, report } = snapshot
    await checkPolicies(plan.policies, plan, report)
    for (const diagnostic of diagnostics) {
      report.add({ ...diagnostic, message: environment.redact(diagnostic.message) })
    }
    const privateFiles = [
      ...snapshot.inputs[0]!.contents.keys(),
      ...inputs.contents.keys(),
      ...this.privatePaths,
    ]
    const tools = { layout: this.layout, environment, inputs: extras, privateFiles, report }
    await checkTargetFiles(plan, tools)
    const shell = await readShell(plan, tools)
    return this.#sealed({ ...snapshot, bundle, shell, inputs: [...snapshot.inputs, inputs, extras] })
  }

  async #bundle(): Promise<Bundling> {
    if (!this.#bundling?.bundle || (await this.#bundling.inputs.changed())) {
      this.#bundling = await bundleFolder(this.layout, this.layout.handlers, HANDLER_FILE)
    }
    return this.#bundling
  }

  #sealed(parts: Omit<WatchedSnapshot, 'hash' | 'contents' | 'flawed'>): WatchedSnapshot {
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

/** An app may have moved since, as it does where each deploy has a folder of its own. */
function movedTo(dir: string, bundle: Bundle): Bundle {
  const moved = (path: string): string =>
    isInside(bundle.dir, path) ? resolve(dir, relative(bundle.dir, path)) : path
  return { ...bundle, dir, packages: bundle.packages.map((use) => ({ ...use, path: moved(use.path) })) }
}

async function checkTargetFiles({ routes }: Plan, tools: FileTools): Promise<void> {
  const targets = routes.map(({ target }) => target)
  for (const [key, { checkFiles }] of Object.entries(TARGETS)) {
    if (!checkFiles) continue
    const ofKind = targets.filter(({ kind }) => kind === key)
    await checkFiles(ofKind, tools)
  }
}

/** The diagnostics of a snapshot, each with the text of its line. */
export function diagnosticsOf({
  report,
  contents,
}: Pick<WatchedSnapshot, 'report' | 'contents'>): Diagnostic[] {
  const lines = new Map<string, string[]>()
  return report.diagnostics.map((diagnostic) => {
    const { file, line, column } = diagnostic
    const bytes = contents.get(file)
    if (!bytes) return diagnostic
    if (!lines.has(file)) lines.set(file, decodeText(bytes).text.split('\n'))
    return { ...diagnostic, excerpt: withPasswordsMasked(lines.get(file)![line - 1])?.slice(0, column + 200) }
  })
}

/** As long as before, so that the column still points at its place. */
function withPasswordsMasked(line: string | undefined): string | undefined {
  return line?.replace(/(?<=:\/\/)[^\s,'"]{1,500}(?=@)/g, (credentials) => '•'.repeat(credentials.length))
}
