import { extname } from 'node:path'
import type { UploadedFile } from '../http/body/uploaded-file.js'
import { isSubset } from './choices.js'
import { extensionByContent, mediaTypesOf, SVG } from './file-content.js'
import type { RuleKind } from './kind.js'
import { unknownOption } from './options.js'

const SYNONYMS = new Map([
  ['jpeg', 'jpg'],
  ['htm', 'html'],
  ['tiff', 'tif'],
])

export const mimes: RuleKind = {
  checks: ['file'],
  takes: [1, Infinity],
  example: 'mimes:png,pdf',
  problem: (args) =>
    args.some((arg) => /[/*]/.test(arg)) ? { why: 'it takes extensions such as `png`' } : undefined,
  check: (extensions) => (file) => hasAllowedKind(file as UploadedFile, extensions),
  message: (extensions) => `must be a file of type: ${extensions.join(', ')}`,
  isAsStrict: isSubset,
}

export const mimetypes: RuleKind = {
  checks: ['file'],
  takes: [1, Infinity],
  example: 'mimetypes:image/*,application/pdf',
  problem: (types) =>
    types.every((type) => /^[\w.+-]+\/([\w.+-]+|\*)$/.test(type))
      ? undefined
      : { why: 'it takes media types such as `image/png` or `image/*`' },
  check: (types) => (file) => mediaTypesOf(file as UploadedFile).some((type) => isAmong(type, types)),
  message: (types) => `must be a file of type: ${types.join(', ')}`,
  needsWords: true,
  implies: ['file'],
  isAsStrict: (types, old) => types.every((type) => isAmong(type.toLowerCase(), old)),
}

const IMAGES = ['image/jpeg', 'image/png', 'image/gif', 'image/bmp', 'image/webp']

export const image: RuleKind = {
  checks: ['file'],
  takes: [0, 1],
  example: 'image:allow_svg',
  problem: (options) => unknownOption(options, ['allow_svg']),
  check: (options, type, setting) =>
    mimetypes.check!(options.length > 0 ? [...IMAGES, SVG] : IMAGES, type, setting),
  message: (options) => `must be a JPEG, PNG, GIF, BMP${options.length > 0 ? ', SVG' : ''} or WebP image`,
  needsWords: true,
  implies: ['file'],
  isAsStrict: isSubset,
}

/** An SVG can hold scripts, so `image/*` does not stand for it. */
function isAmong(type: string, allowed: string[]): boolean {
  const family = type === SVG ? undefined : `${type.split('/')[0]}/*`
  return allowed.some((it) => [type, family].includes(it.toLowerCase()))
}

function plain(extension: string): string {
  const name = extension.toLowerCase().replace(/^\./, '')
  return SYNONYMS.get(name) ?? name
}

/** The name's extension must be allowed, and so must the content where its first bytes give it away. */
function hasAllowedKind(file: UploadedFile, extensions: string[]): boolean {
  const allowed = extensions.map(plain)
  const content = extensionByContent(file)
  // A Blob made by a script is named `blob`.
  const named = plain(extname(file.name)) || content
  return allowed.includes(named ?? '') && (content === undefined || allowed.includes(content))
}
