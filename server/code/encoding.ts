import type { Loader, PartialMessage, PluginBuild } from 'esbuild'
import { UNREADABLE_BYTE } from '../manifest/decode.js'

export const NOT_UTF8 = 'this text has bytes that are not UTF-8'

/** A letter, so that it is valid wherever the bytes may have stood for one. */
const MARK = 'ꙮ'

interface SourceFile {
  path: string
  text: string
  loader: Loader
}

/** The first unreadable byte that would reach the running code. One in a comment does no harm. */
export async function encodingError(
  { path, text, loader }: SourceFile,
  esbuild: PluginBuild['esbuild'],
): Promise<PartialMessage | undefined> {
  const marked = text.replaceAll(UNREADABLE_BYTE, (_byte, offset: number) => `${MARK}${offset}${MARK}`)
  const options = { loader, charset: 'utf8', minifyWhitespace: true, legalComments: 'none' } as const
  // Code that does not compile is reported for that.
  const { code } = await esbuild.transform(marked, options).catch(() => ({ code: '' }))
  const offset = new RegExp(`${MARK}(\\d+)${MARK}`).exec(code)?.[1]
  if (offset === undefined) return undefined
  const lines = text.slice(0, Number(offset)).split('\n')
  const lineText = text.split('\n')[lines.length - 1]
  return {
    text: NOT_UTF8,
    location: { file: path, line: lines.length, column: Buffer.byteLength(lines.at(-1)!), lineText },
  }
}
