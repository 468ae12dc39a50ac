import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { ROOT } from '../support/files.js'

const FENCE = /^(`{3,})(\w*)(.*)\n([^]*?)^\1$/gm

export const read = (path) => readFileSync(join(ROOT, path), 'utf8').replaceAll('\r\n', '\n')

export const PAGES = [
  'README.md',
  'CONTRIBUTING.md',
  ...readdirSync(join(ROOT, 'docs')).flatMap((name) => (name.endsWith('.md') ? `docs/${name}` : [])),
]

export function blocksOf(markdown) {
  return [...markdown.matchAll(FENCE)].map(([, , language, info, text]) => ({
    language,
    title: /title="([^"]+)"/.exec(info)?.[1],
    text,
  }))
}

export const proseOf = (markdown) => markdown.replace(FENCE, '')

/** The commands of a `console` block, each with the output that follows it. */
export function commandsOf(text) {
  const [, ...entries] = text.replaceAll('\\\n', '').split(/^\$ /m)
  return entries.map((entry) => {
    const [command, ...output] = entry.split('\n')
    return { command, expected: output.join('\n') }
  })
}

/** `…` stands for anything, and on a line of its own also for no line at all. */
export function fits(output, expected) {
  const tidy = (text) => text.replace(/[ \r]+$/gm, '').trim()
  const pattern = tidy(expected)
    .replace(/[\\^$.*+?()[\]{}|]/g, '\\$&')
    .replace(/\n…$/, '…')
    .replace(/^…\n|…/gm, '[^]*')
  return new RegExp(`^${pattern}$`).test(tidy(output))
}
