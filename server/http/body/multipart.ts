import { randomUUID } from 'node:crypto'
import { open, rm } from 'node:fs/promises'
import type { IncomingMessage } from 'node:http'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import type { Readable } from 'node:stream'
import type busboy from 'busboy'
import { messageOf } from '../../diagnostics/report.js'
import { lazyLoader } from '../../lazy.js'
import type { Exchange } from '../exchange.js'
import { charsetOf, decode } from './charset.js'
import { nest, type FormValues } from './form.js'
import { malformed, MAX_FIELDS, TOO_MANY_FIELDS } from './limits.js'
import { consume } from './stream.js'
import { UploadedFile } from './uploaded-file.js'

const load = lazyLoader(import.meta.url)

const HEAD_BYTES = 16

/** Streams the files to disk. They are removed when the exchange ends, however it ends. */
export async function readMultipart(
  req: IncomingMessage,
  limit: number,
  exchange: Exchange,
): Promise<FormValues> {
  const { parser, textOf } = createParser(req)
  const pairs: [string, string | UploadedFile][] = []
  const files: UploadedFile[] = []
  // One after another, so that a form of many small files cannot use up the process's descriptors.
  let saving = Promise.resolve()
  let stop: (() => void) | undefined
  const removeFiles = async (): Promise<void> => {
    for (const { path } of files) await rm(path, { force: true }).catch(ignore)
  }
  exchange.cleanUp = () => {
    parser.destroy()
    void saving.then(removeFiles, removeFiles)
  }

  try {
    await new Promise<void>((resolve, reject) => {
      const add = (name: string | undefined, value: string | UploadedFile | undefined): void => {
        if (value === undefined) reject(malformed('has a field in an unsupported charset'))
        else if (pairs.push([textOf(name) ?? '', value]) > MAX_FIELDS) reject(malformed(TOO_MANY_FIELDS))
      }
      parser.on('field', (name, value) => add(name, textOf(value)))
      parser.on('file', (name, stream, { filename = '', mimeType }) => {
        const file = new UploadedFile(
          textOf(filename) ?? filename,
          mimeType,
          join(tmpdir(), `waybill-upload-${randomUUID()}`),
        )
        // The parser reports the same failure, and names it better.
        stream.on('error', ignore)
        files.push(file)
        add(name, file)
        saving = saving.then(() => save(stream, file))
        saving.catch((error: Error) => parser.errored || reject(error))
      })
      parser.on('error', (error) => reject(malformed(`is not valid multipart: ${messageOf(error)}`)))
      parser.on('finish', resolve)
      stop = consume(req, limit, {
        data(chunk, source) {
          if (parser.write(chunk)) return
          source.pause()
          parser.once('drain', () => source.resume())
        },
        end: () => parser.end(),
        fail: reject,
      })
    })
    await saving
  } catch (error) {
    stop?.()
    parser.destroy()
    throw error
  }
  // A file input that was left alone arrives with no name and no bytes.
  const chosen = pairs.filter(([, value]) => typeof value === 'string' || value.name !== '' || value.size > 0)
  return nest(chosen, 'body')
}

/** busboy knows few charsets, so text in a declared one is taken from it as bytes, a character each. */
function createParser({ headers }: IncomingMessage): {
  parser: busboy.Busboy
  textOf: (text?: string) => string | undefined
} {
  const declared = charsetOf(headers['content-type']!)
  const isUtf8 = declared === undefined || /^utf-?8$/.test(declared)
  const textOf = (text?: string): string | undefined =>
    isUtf8 || !text ? text : decode(Buffer.from(text, 'latin1'), declared)
  // An unknown charset is refused here, and not later inside the parser's events.
  textOf(' ')
  const charset = isUtf8 ? 'utf8' : 'latin1'
  const createBusboy = load<typeof busboy>('busboy')
  try {
    return {
      parser: createBusboy({
        headers,
        defCharset: charset,
        defParamCharset: charset,
        limits: { fieldSize: Infinity },
      }),
      textOf,
    }
  } catch (error) {
    throw malformed(`is not valid multipart: ${messageOf(error)}`)
  }
}

async function save(stream: Readable, file: UploadedFile): Promise<void> {
  const handle = await open(file.path, 'wx', 0o600)
  try {
    for await (const chunk of stream as AsyncIterable<Buffer>) {
      if (file.size < HEAD_BYTES) file.head = Buffer.concat([file.head, chunk.subarray(0, HEAD_BYTES)])
      file.size += chunk.length
      await handle.appendFile(chunk)
    }
  } finally {
    await handle.close()
  }
}

function ignore(): void {}
