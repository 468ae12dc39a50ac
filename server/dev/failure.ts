// An error as the developer wants to see it: its words, the app's own frames, and the source.

import { readFileSync } from 'node:fs'
import { dirname } from 'node:path'
import { appFramesOf, type Excerpt } from '../diagnostics/frames.js'
import type { Source } from '../diagnostics/report.js'
import { withCauses } from '../errors.js'
import { decodeText } from '../manifest/decode.js'
import type { Environment } from '../manifest/environment.js'
import { isInside, type Layout } from '../manifest/layout.js'

const LINES_AROUND = 3
const LONGEST_LINE = 200
const SOURCE_FILE = /\.([cm]?[jt]sx?|ya?ml)$/

export interface DevelopedApp {
  layout: Layout
  environment: Environment
}

/** It holds no environment value. */
export interface Failure {
  name: string
  message: string
  /** What led to it, the nearest first. */
  causes: string[]
  /** Innermost first. */
  frames: (Source & { name?: string })[]
  excerpt?: Excerpt
}

export function describeFailure(error: Error, app: DevelopedApp): Failure {
  const { inErrors, elsewhere } = app.environment.secrets
  const chain = withCauses(error)
  return {
    name: inErrors(String(error.name)),
    message: inErrors(String(error.message)),
    causes: chain.slice(1).map(({ name, message }) => inErrors(`${name}: ${message}`)),
    frames: chain.flatMap(appFramesOf).map(({ name, path, line, column }) => ({
      name: name && elsewhere(name),
      file: elsewhere(app.layout.label(path)),
      line,
      column,
    })),
    excerpt: excerptOf(error, app),
  }
}

/** The lines around the innermost frame of the app's own, as they are on disk now. */
export function excerptOf(error: unknown, { layout, environment }: DevelopedApp): Excerpt | undefined {
  // A stack is only text, so what it names is read only if that is the app's code or manifest.
  const isAppCode = (path: string): boolean =>
    SOURCE_FILE.test(path) && [layout.dir, dirname(layout.handlers)].some((folder) => isInside(folder, path))
  const frame = withCauses(error)
    .flatMap(appFramesOf)
    .find(({ path }) => isAppCode(path))
  if (!frame) return undefined
  const { inErrors, elsewhere } = environment.secrets
  const { path, line, column } = frame
  const first = Math.max(1, line - LINES_AROUND)
  const lines = linesOf(path)
    .slice(first - 1, line + LINES_AROUND)
    .map((text, at) => ({ number: first + at, text: inErrors(text).slice(0, LONGEST_LINE) }))
  return lines.length > 0 ? { file: elsewhere(layout.label(path)), line, column, lines } : undefined
}

function linesOf(path: string): string[] {
  try {
    return decodeText(readFileSync(path)).text.trimEnd().split('\n')
  } catch {
    // The file is gone, and its code is still live.
    return []
  }
}
