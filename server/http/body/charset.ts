import { isUtf8 } from 'node:buffer'
import type Iconv from 'iconv-lite'
import { Refusal } from '../../errors.js'
import { lazyLoader, requireSpareDescriptors } from '../../lazy.js'

const load = lazyLoader(import.meta.url)
const usedCharsets = new Set<string>()
/** A client can spell a charset's name in any number of ways. */
const MOST_CHARSETS = 100

export function charsetOf(contentType: string): string | undefined {
  return /;\s*charset\s*=\s*"?([^";\s]+)/i.exec(contentType)?.[1]?.toLowerCase()
}

/** The charset that a byte order mark declares, which wins over the header. */
export function markedCharset([first, second, third]: Uint8Array): string | undefined {
  if (first === 0xef && second === 0xbb && third === 0xbf) return 'utf-8'
  if (first === 0xff && second === 0xfe) return 'utf-16le'
  return first === 0xfe && second === 0xff ? 'utf-16be' : undefined
}

/** Nothing for bytes that claim to be UTF-8 and are not: guessing would store the wrong text. */
export function decode(bytes: Buffer, charset = 'utf-8'): string | undefined {
  if (charset === 'utf-8' || charset === 'utf8') {
    const text = bytes.toString()
    return text.includes('\uFFFD') && !isUtf8(bytes) ? undefined : text
  }
  const iconv = load<typeof Iconv>('iconv-lite')
  // It reads the tables of a charset when that is first used.
  if (!usedCharsets.has(charset)) requireSpareDescriptors()
  // iconv-lite also knows encodings of bytes as text, which are no charsets.
  if (/^(base64|hex|binary)$/.test(charset) || !iconv.encodingExists(charset)) {
    throw new Refusal('unsupported_media_type', `Unsupported charset '${charset}'`)
  }
  if (usedCharsets.size < MOST_CHARSETS) usedCharsets.add(charset)
  // Browsers have always sent Windows-1252 under the name of Latin-1.
  return iconv.decode(bytes, /^(iso-?8859-?1|latin1)$/.test(charset) ? 'windows-1252' : charset)
}
