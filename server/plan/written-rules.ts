// Reads rules as a manifest writes them: joined by `|`, or as a list of texts and mappings.

import { ruleMappingSchema } from '../../schemas/requests.js'
import type { Report, Source } from '../diagnostics/report.js'
import { stringify } from '../json.js'
import { composed } from '../manifest/composed.js'
import { isMapping, type Located } from '../manifest/located.js'
import { checkShape } from '../manifest/shape.js'
import type { PlannedRule } from '../planned.js'
import { ruleNamed } from '../rules/index.js'

export interface WrittenRule extends Omit<PlannedRule, 'field'> {
  /** How to mend it, if it may be the tail of an earlier rule's argument. */
  hintIfCut?: string
}

export function readRules(node: Located, report: Report): WrittenRule[] {
  const rules = Array.isArray(node.value) ? readList(node, report) : readJoined(node, report)
  return rules.filter(({ name, argument }) => name !== '' || argument !== undefined)
}

/** A rule as text, such as `min:8`. A mapping follows the colon as JSON. */
export function spellRule({ name, argument }: PlannedRule): string {
  return argument === undefined ? name : `${name}:${argument}`
}

function readJoined(node: Located, report: Report): WrittenRule[] {
  const rules = String(node.value)
    .split('|')
    .map((text) => readText(text, node, report))
  const pattern = rules.findIndex(({ name }) => ruleNamed(name)?.canBeSlow)
  for (const rule of pattern === -1 ? [] : rules.slice(pattern + 1)) {
    rule.hintIfCut = 'write the rules as a list when a pattern holds `|`'
  }
  return rules
}

function readList(node: Located, report: Report): WrittenRule[] {
  const rules = node
    .items()
    .flatMap((item) =>
      isMapping(item.value) ? readMapping(item, report) : readText(String(item.value), item, report),
    )
  let lastKnown: WrittenRule | undefined
  for (const rule of rules) {
    if (ruleNamed(rule.name)) lastKnown = rule
    else if (lastKnown?.source.line === rule.source.line && mayHoldCommas(lastKnown)) {
      rule.hintIfCut = 'inside [ ], quote a rule that has a comma'
    }
  }
  return rules
}

function mayHoldCommas({ name, argument }: WrittenRule): boolean {
  const { takes } = ruleNamed(name)!
  return argument !== undefined && takes !== undefined && (typeof takes === 'string' || takes[1] > 1)
}

function readText(text: string, node: Located, report: Report): WrittenRule {
  const rule = text.trim()
  // The colon of `${RULE:-x}` is not the rule's.
  const colon = rule.startsWith('${') ? -1 : rule.indexOf(':')
  const name = colon === -1 ? rule : rule.slice(0, colon).trim()
  const written = colon === -1 ? undefined : rule.slice(colon + 1)
  const argument = ruleNamed(name)?.keepsSpelling ? written : composed(written)
  const source = node.sourceOf(rule)
  const doubt = argument === undefined ? undefined : ruleNamed(name)?.doubt?.(argument)
  if (doubt) report.warn('AMBIGUOUS_RULE', source, `\`${rule}\`: ${doubt.why}`, doubt.hint)
  return { name, argument, source }
}

function readMapping(item: Located, report: Report): WrittenRule[] {
  const [entry, ...others] = item.entries()
  // YAML reads `min: 8` as a mapping too.
  if (!entry || others.length > 0 || !ruleNamed(entry[0])?.takesMapping || !isMapping(entry[1].value)) {
    const message =
      'a rule is text such as `min:8`, with no space after the colon, or one mapping under `unique` or `exists`'
    report.error('BAD_VALUE', item.source, message)
    return []
  }
  const [name, node] = entry
  if (checkShape(item, ruleMappingSchema, 'this rule', report)?.damaged !== false) return []
  const options = { values: node.value as Record<string, unknown>, sources: sourcesIn(node) }
  // With its text too, whatever shows or compares rules by their `argument` sees the mapping.
  return [{ name, argument: stringify(options.values), options, source: node.keySource }]
}

/** By key. A member of a mapping has its value's place under `where.NAME`, and its own under `where:NAME`. */
function sourcesIn(node: Located): Record<string, Source> {
  const sources: Record<string, Source> = {}
  for (const [key, option] of node.entries()) {
    sources[key] = option.source
    for (const [name, member] of option.entries()) {
      sources[`${key}.${name}`] = member.source
      sources[`${key}:${name}`] = member.keySource
    }
  }
  return sources
}
