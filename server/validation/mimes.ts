import { extname } from 'node:path'
import type { UploadedFile } from '../http/body/uploaded-file.js'

/** The first bytes, as Latin-1, of kinds that are sure to start with them. */
const SIGNATURES: [extension: string, start: RegExp][] = [
  ['png', /^\x89PNG/],
  ['jpg', /^\xff\xd8\xff/],
  ['gif', /^GIF8[79]a/],
  ['webp', /^RIFF.{4}WEBP/s],
  ['pdf', /^%PDF-/],
  ['html', /^\s*<(!doctype html|html|script)/i],
  ['exe', /^MZ[\x90P]|^\x7fELF/],
]

const SYNONYMS = new Map([
  ['jpeg', 'jpg'],
  ['htm', 'html'],
  ['tiff', 'tif'],
])

function plain(extension: string): string {
  const name = extension.toLowerCase().replace(/^\./, '')
  return SYNONYMS.get(name) ?? name
}

/** The name's extension must be allowed, and so must the content where its first bytes give it away. */
export function hasAllowedKind(file: UploadedFile, extensions: string[]): boolean {
  const allowed = extensions.map(plain)
  const head = file.head.toString('latin1')
  const [content] = SIGNATURES.find(([, start]) => start.test(head)) ?? []
  // A Blob made by a script is named `blob`.
  const named = plain(extname(file.name)) || content
  return allowed.includes(named ?? '') && (content === undefined || allowed.includes(content))
}
