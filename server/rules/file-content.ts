// What the first bytes of an upload say that it is. They are read as Latin-1.

/* eslint-disable no-control-regex -- signatures are bytes */

import type { UploadedFile } from '../http/body/uploaded-file.js'

export const SVG = 'image/svg+xml'
const UNKNOWN = 'application/octet-stream'

interface Signature {
  start: RegExp
  /** All the names of this content. A file that claims one must have the signature. */
  types: string[]
  /** For the kinds that `mimes` holds against a file's name. */
  extension?: string
  /** Formats that are built on this one, among which only the client's word decides. */
  holds?: RegExp
}

const SIGNATURES: Signature[] = [
  { start: /^\x89PNG/, types: ['image/png'], extension: 'png' },
  { start: /^\xff\xd8\xff/, types: ['image/jpeg'], extension: 'jpg' },
  { start: /^GIF8[79]a/, types: ['image/gif'], extension: 'gif' },
  { start: /^RIFF.{4}WEBP/s, types: ['image/webp'], extension: 'webp' },
  { start: /^%PDF-/, types: ['application/pdf'], extension: 'pdf' },
  { start: /^\s*<(!doctype html|html|script)/i, types: ['text/html'], extension: 'html' },
  {
    start: /^MZ[\x90P]|^\x7fELF/,
    types: ['application/x-executable', 'application/x-dosexec'],
    extension: 'exe',
  },
  { start: /^BM.{4}\0{4}/s, types: ['image/bmp', 'image/x-ms-bmp'] },
  { start: /^(II\*\0|MM\0\*)/, types: ['image/tiff'] },
  { start: /^.{4}ftypavi[fs]/s, types: ['image/avif'] },
  { start: /^.{4}ftyp(hei[cx]|mif1)/s, types: ['image/heic', 'image/heif'] },
  { start: /^.{4}ftypM4A/s, types: ['audio/mp4', 'audio/x-m4a'] },
  { start: /^.{4}ftypqt/s, types: ['video/quicktime'] },
  { start: /^.{4}ftyp/s, types: ['video/mp4'], holds: /^(audio|video)\// },
  { start: /^\0\0\x01\0/, types: ['image/vnd.microsoft.icon', 'image/x-icon'] },
  { start: /^\x1aE\xdf\xa3/, types: ['video/webm'], holds: /^(audio|video)\/(webm|(x-)?matroska)$/ },
  { start: /^RIFF.{4}AVI /s, types: ['video/x-msvideo', 'video/avi'] },
  { start: /^RIFF.{4}WAVE/s, types: ['audio/wav', 'audio/x-wav'] },
  { start: /^(ID3[\x02-\x04]|\xff[\xe2\xe3\xf2\xf3\xfa\xfb])/, types: ['audio/mpeg'] },
  { start: /^OggS\0/, types: ['audio/ogg'], holds: /\/(ogg|opus)$/ },
  { start: /^fLaC/, types: ['audio/flac', 'audio/x-flac'] },
  { start: /^\x1f\x8b/, types: ['application/gzip', 'application/x-gzip'] },
  {
    start: /^PK(\x03\x04|\x05\x06)/,
    types: ['application/zip'],
    holds: /^application\/(vnd\.|java-archive|.*zip)/,
  },
]

const SVG_START = /^(\xef\xbb\xbf)?\s*<(svg|!doctype svg)/i
/** What may come before `<svg`, and push it past the bytes that are kept. */
const XML_START = /^(\xef\xbb\xbf)?\s*<(\?xml|!--)/
const UTF_16 = /^(\xff\xfe|\xfe\xff)/
const CONTROL = /[\0-\x08\x0e-\x1a\x1c-\x1f]/

export function extensionByContent({ head }: UploadedFile): string | undefined {
  return signatureOf(head.toString('latin1'))?.extension
}

/** The media types that a file goes by. The client's word counts only where the content does not speak against it. */
export function mediaTypesOf(file: UploadedFile): string[] {
  const head = file.head.toString('latin1')
  const claimed = file.type.toLowerCase()
  const signature = signatureOf(head)
  if (signature) return signature.holds?.test(claimed) ? [claimed, ...signature.types] : signature.types
  const isCalledSvg = claimed === SVG || /\.svg$/i.test(file.name)
  if (SVG_START.test(head) || (isCalledSvg && XML_START.test(head))) return [SVG]

  const isText = head !== '' && (UTF_16.test(head) || !CONTROL.test(head))
  const byContent = isText ? 'text/plain' : UNKNOWN
  return isCredible(claimed, isText) ? [claimed, byContent] : [byContent]
}

function signatureOf(head: string): Signature | undefined {
  return SIGNATURES.find(({ start }) => start.test(head))
}

/** For a file with no signature. */
function isCredible(claimed: string, isText: boolean): boolean {
  if (claimed.startsWith('text/')) return isText
  if (claimed.startsWith('image/') || claimed.includes('openxmlformats')) return false
  if (isText && /^(audio|video)\//.test(claimed)) return false
  return !SIGNATURES.some(({ types }) => types.includes(claimed))
}
