// Reads the manifest files of an app into checked entries that remember where they stand.

import { dirname, join, relative, resolve, sep } from 'node:path'
import { messageOf, startOf, type Report, type Source } from '../diagnostics/report.js'
import { didYouMean } from '../diagnostics/suggest.js'
import { TOO_MANY_VALUES } from './flatten.js'
import { FileTooLarge, type Inputs } from './inputs.js'
import { findFiles, isInside, type Layout } from './layout.js'
import { MAX_FILE_BYTES, MAX_VALUES } from './limits.js'
import type { Located } from './located.js'
import type { ParseCache } from './parse-cache.js'
import { documentsOf, type ParsedFile } from './parse.js'
import { skim, TOO_DENSE } from './skim.js'

const YAML_FILE = /\.ya?ml$/i

/** The manifests of an app as one load finds them. Each file is read once, when it is asked for. */
export class Manifests {
  /** By label. */
  readonly files = new Map<string, ParsedFile>()
  /** Something could not be read. */
  partial = false
  #root = ''
  #values = 0

  constructor(
    private readonly layout: Layout,
    private readonly inputs: Inputs,
    private readonly cache: ParseCache,
    private readonly report: Report,
  ) {}

  /** The documents of every file that loads by itself, in path order. */
  async documents(): Promise<Located[]> {
    const paths = await this.#find()
    const documents: Located[] = []
    if (!(await this.#mayLoad(paths))) return documents
    for (const path of paths) {
      for (const document of await this.#open(path, startOf(this.layout.label(path)))) {
        documents.push(document)
      }
    }
    return documents
  }

  /** The documents that an `include` names. */
  async included(include: Located<string>): Promise<Located[]> {
    const { value: name, source } = include
    const path = resolve(this.layout.dir, dirname(source.file), name)
    const steps = relative(this.#root, path).split(sep)
    const refuse = (message: string, hint?: string): [] => {
      this.report.error('BAD_INCLUDE', source, message, hint)
      this.partial = true
      return []
    }
    if (name.includes('${')) return refuse('an include takes no placeholder')
    if (!isInside(this.#root, path)) return refuse(`\`${name}\` is outside the folder of the manifests`)
    if (steps.some((step) => step.startsWith('.'))) return refuse(`\`${name}\` is a hidden file`)
    if (!steps.some((step) => step.startsWith('_'))) {
      const message = `\`${name}\` cannot be included: only a name that starts with \`_\` can`
      return refuse(message, `rename it to \`_${steps.at(-1)}\`, so that it never loads without its group`)
    }
    if (!this.files.has(this.layout.label(path)) && !(await this.inputs.probe(path))) {
      const siblings = await this.inputs.list(dirname(path), ({ isFolder }) => !isFolder).catch(() => [])
      const names = siblings.map((entry) => join(dirname(name), entry.name))
      return refuse(`the included file \`${name}\` does not exist`, didYouMean(name, names))
    }
    const isRead = this.files.has(this.layout.label(path))
    return isRead || (await this.#mayLoad([path])) ? this.#open(path, source) : []
  }

  /** How many were read so far, each include counted anew. */
  get values(): number {
    return this.#values
  }

  get exhausted(): boolean {
    return this.#values > MAX_VALUES
  }

  /** Counts values towards the limit, and blames the place at which they pass it. */
  count(values: number, blamed: Source): void {
    if (this.exhausted) return
    this.#values += values
    if (!this.exhausted) return
    // A file that passes the limit alone has said so as it was parsed.
    if (values <= MAX_VALUES) this.report.error('LIMIT_VALUES', blamed, TOO_MANY_VALUES)
    this.partial = true
  }

  /** Skims the files that have not been parsed before. False, once the reason is in the report, if one cannot load. */
  async #mayLoad(paths: string[]): Promise<boolean> {
    const unparsed = new Map<string, Buffer>()
    // Parsing reports a file that cannot be read.
    const contents = await Promise.all(
      paths.map((it) => this.inputs.read(it, MAX_FILE_BYTES).catch(() => undefined)),
    )
    for (const [at, bytes] of contents.entries()) {
      const file = this.layout.label(paths[at]!)
      if (bytes && !this.cache.has(file, bytes)) unparsed.set(file, bytes)
    }
    const mayLoad = await skim(unparsed, this.report)
    this.partial ||= !mayLoad
    return mayLoad
  }

  async #find(): Promise<string[]> {
    const { dir, manifests } = this.layout
    const places = manifests
      ? [manifests]
      : ['manifests', 'routes.yaml', 'routes.yml'].map((n) => join(dir, n))
    const kinds = await Promise.all(places.map((place) => this.inputs.probe(place)))
    const [place = places[0]!, ...ignored] = places.filter((_, index) => kinds[index])
    const label = this.layout.label(place)
    for (const other of ignored.map((path) => this.layout.label(path))) {
      this.report.warn(
        'IGNORED_MANIFEST',
        startOf(other),
        `this file is not loaded, as the app has \`${label}\``,
      )
    }

    const kind = kinds[places.indexOf(place)]
    this.#root = kind === 'file' ? dirname(place) : place
    if (kind === 'file') return [place]
    try {
      const paths = kind ? await findFiles(this.inputs, place, YAML_FILE) : []
      if (paths.length > 0) return paths
      const hint = manifests ? undefined : 'write `routes.yaml` or `manifests/routes.yaml`'
      this.report.error('NO_MANIFEST', startOf(label), `no manifest was found in ${manifests ?? dir}`, hint)
    } catch (error) {
      this.report.error('UNREADABLE', startOf(label), `the manifests cannot be listed: ${messageOf(error)}`)
    }
    this.partial = true
    return []
  }

  async #open(path: string, blamed: Source): Promise<Located[]> {
    if (this.exhausted) return []
    const parsed = await this.#parse(path)
    this.partial ||= !parsed || parsed.partial
    if (!parsed) return []
    this.count(parsed.size, blamed)
    return this.exhausted ? [] : documentsOf(parsed)
  }

  async #parse(path: string): Promise<ParsedFile | undefined> {
    const file = this.layout.label(path)
    const known = this.files.get(file)
    if (known) return known
    try {
      const parsed = await this.cache.parse(file, await this.inputs.read(path, MAX_FILE_BYTES))
      for (const diagnostic of parsed.diagnostics) this.report.add(diagnostic)
      this.files.set(file, parsed)
      return parsed
    } catch (error) {
      const isTooDense = (error as NodeJS.ErrnoException).code === 'ERR_WORKER_OUT_OF_MEMORY'
      if (error instanceof FileTooLarge || isTooDense) {
        const message = isTooDense ? TOO_DENSE : 'this file is larger than the limit of 3 MB'
        this.report.error('LIMIT_FILE_SIZE', startOf(file), message, 'split it into several files')
      } else {
        this.report.error('UNREADABLE', startOf(file), `this file cannot be read: ${messageOf(error)}`)
      }
      return undefined
    }
  }
}
