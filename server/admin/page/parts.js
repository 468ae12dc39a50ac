// The pieces that several views are made of.

import { element } from './dom.js'
import { linkTo } from './place.js'

const ACCESS_TONES = { guarded: 'good', closed: 'good', open: 'warn', unknown: 'plain' }

export function card(title, ...contents) {
  return element('section.card', element('h2', { tabindex: -1 }, title), contents)
}

export const pill = (tone, text) => element(`span.pill.${tone}`, text)
export const note = (...contents) => element('p.quiet', contents)
export const accessPill = ({ level, label }) => pill(ACCESS_TONES[level], label)
export const sourceOf = (source) => element('span.source.code.quiet', breakable(source))

/** Each piece stays whole if it can, so that a line breaks at punctuation and not within a word. */
export function breakable(text) {
  return text.split(/(?=\/|\{")|(?<=[|,]|":)/).map((piece) => element('span.piece', piece))
}

/** The server's sentences have names between backticks. */
export function sentence(text) {
  return text.split('`').map((piece, at) => (at % 2 === 1 ? element('code', piece) : piece))
}

/** Pairs of a name and its contents. A pair without contents is left out. */
export function facts(pairs) {
  const rows = pairs
    .filter(([, contents]) => contents && contents.length !== 0)
    .map(([name, contents]) => [element('dt', name), element('dd', contents)])
  return rows.length > 0 && element('dl.facts', rows)
}

export function codeFacts(pairs) {
  const words = (text) => text.split(/(\s+)/).map((word) => (word.trim() ? breakable(word) : word))
  return facts(pairs.map(([name, text]) => [element('span.code', name), element('span.code', words(text))]))
}

export function routeName({ methods, host, path }) {
  return [
    element(
      'span.methods',
      methods.map((method) => element('span.method', { 'data-method': method }, method)),
    ),
    ' ',
    element('span.path.code', host && element('span.piece.host', host), breakable(path)),
  ]
}

export function routeLink(route) {
  return element('a.route', { href: linkTo('route', { id: route.id }) }, routeName(route))
}
