import { once } from 'node:events'
import { Worker } from 'node:worker_threads'
import { parseManifest, type ParsedFile } from './parse.js'

/** A larger file would hold up requests while it is parsed, so it goes to a thread. */
const INLINE_BYTES = 32 * 1024

/** Parses each content of a file once, so a reload pays only for what was edited. */
export class ParseCache {
  readonly #entries = new Map<string, { bytes: Buffer; parsed: ParsedFile }>()

  has(file: string, bytes: Buffer): boolean {
    return this.#entries.get(file)?.bytes.equals(bytes) ?? false
  }

  async parse(file: string, bytes: Buffer): Promise<ParsedFile> {
    if (this.has(file, bytes)) return this.#entries.get(file)!.parsed
    const parsed = bytes.length > INLINE_BYTES ? await parseInThread(file, bytes) : parseManifest(file, bytes)
    this.#entries.set(file, { bytes, parsed })
    return parsed
  }

  keepOnly(files: ReadonlyMap<string, unknown>): void {
    for (const file of this.#entries.keys()) {
      if (!files.has(file)) this.#entries.delete(file)
    }
  }
}

async function parseInThread(file: string, bytes: Buffer): Promise<ParsedFile> {
  const worker = new Worker(new URL('./parse-worker.js', import.meta.url), {
    workerData: { file, bytes },
    execArgv: [],
  })
  const [parsed] = (await once(worker, 'message')) as [ParsedFile]
  return parsed
}
