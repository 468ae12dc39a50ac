import { isUtf8 } from 'node:buffer'

export const UNREADABLE_BYTE = '\uFFFD'

export interface DecodedText {
  text: string
  /** Bytes that are not UTF-8 were read as `UNREADABLE_BYTE`. */
  lossy: boolean
}

/** Reads UTF-8 and UTF-16 of either byte order, with or without a mark, and with any line ends. */
export function decodeText(bytes: Uint8Array): DecodedText {
  const encoding = encodingOf(bytes)
  const text = new TextDecoder(encoding).decode(bytes).replace(/\r\n?/g, '\n')
  return { text, lossy: encoding === 'utf-8' && !isUtf8(bytes) }
}

function encodingOf([first, second]: Uint8Array): string {
  if (first === 0xff && second === 0xfe) return 'utf-16le'
  if (first === 0xfe && second === 0xff) return 'utf-16be'
  // Without a mark, the first character is ASCII and its other byte is zero.
  if (first && second === 0) return 'utf-16le'
  if (first === 0 && second) return 'utf-16be'
  return 'utf-8'
}

/** In bytes. A longer file is not worth decoding to find out. */
const LONGEST_BLANK = 1024

/** Whether a file holds nothing but white space, as one does that a save has only begun to write. */
export function isBlankFile(bytes: Buffer): boolean {
  return bytes.length <= LONGEST_BLANK && decodeText(bytes).text.trim() === ''
}
