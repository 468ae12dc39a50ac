import { domainToASCII } from 'node:url'
import { placeholdersIn } from '../manifest/environment.js'
import { takes } from './overlap.js'
import { namesIn, parsePath, PathError, rankOf, type Segment } from './path.js'
import { paramsOf, type ParamTexts } from './route-index.js'
import type { Host } from './route.js'

const LABEL = /^[\w-]*$/
const IPV6 = /^\[[\da-f:.]+\]$/i
const AUTHORITY = /^(?:([\w-]+(?:\.[\w-]+)*)\.?|(\[[\da-f:.]+\]))(:\d{0,5})?$/i

/** Reads `api.example.com` or `{tenant}.example.com`. A placeholder stands as a label until it is filled in. */
export function parseHost(written: string): Host {
  const pattern = written.trim().replace(/\.$/, '')
  if (IPV6.test(pattern)) return { pattern, labels: [{ kind: 'literal', text: pattern.toLowerCase() }] }
  const placeholders = placeholdersIn(pattern)
  const text = placeholders.reduce((rest, it) => rest.replace(it.text, `_${it.name}_`), pattern)
  if (/[/:]/.test(text)) throw new PathError('a host is a name alone, with no scheme, port or path')
  if (text.includes('*')) {
    throw new PathError('a label that may be anything is a parameter, as in `{name}.example.com`')
  }
  const labels = text.split('.').map(parseLabel)
  return { pattern: placeholders.length > 0 ? pattern : formatHost(labels), labels }
}

function parseLabel(text: string): Segment {
  const [label] = parsePath(/[^!-~]/.test(text) && !text.includes('{') ? domainToASCII(text) : text)
  if (label?.kind === 'literal' && LABEL.test(label.text)) return { ...label, text: label.text.toLowerCase() }
  if (label?.kind === 'mixed' && label.texts.every((it) => LABEL.test(it))) {
    return { ...label, texts: label.texts.map((it) => it.toLowerCase()) }
  }
  if (label?.kind === 'param' && !label.optional) return label
  throw new PathError(`\`${text}\` is no label of a host: use letters, digits, \`-\` and \`{name}\``)
}

/** With each parameter as `spell` gives it. */
export function formatHost(labels: Segment[], spell = (name: string): string => `{${name}}`): string {
  const formatLabel = (label: Segment): string => {
    if (label.kind === 'literal') return label.text
    if (label.kind !== 'mixed') return spell(label.name)
    return label.texts.map((text, at) => (at === 0 ? '' : spell(label.names[at - 1]!)) + text).join('')
  }
  return labels.map(formatLabel).join('.')
}

export function paramNamesOfHost(host: Host | undefined): string[] {
  return host?.labels.flatMap(namesIn) ?? []
}

/** The name in a `Host` header, in lower case and without a final dot, and its `:port`. Nothing for a malformed one. */
export function splitAuthority(authority: string): { name: string; port: string } | undefined {
  const [, name, address, port = ''] = AUTHORITY.exec(authority) ?? []
  const either = name ?? address
  return either === undefined ? undefined : { name: either.toLowerCase(), port: port === ':' ? '' : port }
}

/** The parameters in a name that the host takes, and nothing for any other name. */
export function matchHost({ labels }: Host, name: string): ParamTexts | undefined {
  const parts = name.split('.')
  const fits = parts.length === labels.length && labels.every((label, at) => takes(label, parts[at]!))
  return fits && name !== '' ? paramsOf(labels, parts) : undefined
}

/** For sorting, the most specific first. As in DNS, the labels count from the right. */
export function bySpecificity(one: Host, other: Host): number {
  const ranks = one.labels.map(rankOf).reverse()
  const otherRanks = other.labels.map(rankOf).reverse()
  if (ranks.length !== otherRanks.length) return otherRanks.length - ranks.length
  const at = ranks.findIndex((rank, index) => rank !== otherRanks[index])
  return at === -1
    ? shapeOfHost(one).localeCompare(shapeOfHost(other), 'en')
    : Math.sign(otherRanks[at]! - ranks[at]!)
}

/** The same for two hosts that take the same names. */
export function shapeOfHost(host: Host | undefined): string {
  return host ? formatHost(host.labels, () => '{}') : ''
}
