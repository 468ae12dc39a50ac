import { createReadStream, type ReadStream } from 'node:fs'
import { copyFile, mkdir, readFile } from 'node:fs/promises'
import { dirname } from 'node:path'
import { fileURLToPath } from 'node:url'

/** An upload, in a temporary file that is removed after the response. */
export class UploadedFile {
  /** In bytes. */
  size = 0
  /** @internal The first bytes, which tell some kinds of file apart. */
  head: Buffer = Buffer.alloc(0)

  /** @internal */
  constructor(name: string, type: string, path: string) {
    this.name = name
    this.type = type
    this.path = path
  }

  /** The name that the client gave it, without any folder. It is the client's text: never a safe path. */
  readonly name: string
  /** The media type that the client claimed. */
  readonly type: string
  readonly path: string

  bytes(): Promise<Buffer> {
    return readFile(this.path)
  }

  text(): Promise<string> {
    return readFile(this.path, 'utf8')
  }

  stream(): ReadStream {
    return createReadStream(this.path)
  }

  /** Keeps a copy, and makes its folder if need be. */
  async saveAs(destination: string | URL): Promise<void> {
    const path = destination instanceof URL ? fileURLToPath(destination) : String(destination)
    await mkdir(dirname(path), { recursive: true })
    await copyFile(this.path, destination)
  }

  toJSON(): { name: string; type: string; size: number } {
    return { name: this.name, type: this.type, size: this.size }
  }
}
