import type { PlannedRule } from '../planned.js'
import type { RuleKind } from './kind.js'

/** A value in double quotes, in which `""` is a quote and a backslash protects one, or else a bare value. */
const VALUE = /\s*(?:"((?:""|\\[^]|[^"])*)")?([^,]*)(,?)/y

/** The arguments of a rule, from all after its colon or from its mapping. Nothing when their number is wrong. */
export function argumentsOf(
  { takes, takesMapping }: RuleKind,
  { argument, options, field }: PlannedRule,
): string[] | undefined {
  if (options) return takesMapping?.(options.values, field)
  if (argument === undefined) return !takes || takes[0] === 0 ? [] : undefined
  if (!takes || (argument === '' && takes === 'text')) return undefined
  if (typeof takes === 'string') return [argument]
  const [fewest, most] = takes
  const values = splitArguments(argument)
  return values && values.length >= fewest && values.length <= most ? values : undefined
}

/** Splits at commas as Laravel does: `"a,b",c` is two values. Nothing if a bare one is blank. */
function splitArguments(text: string): string[] | undefined {
  const values: string[] = []
  VALUE.lastIndex = 0
  for (let more = true; more;) {
    const [, quoted, bare = '', comma] = VALUE.exec(text)!
    if (quoted === undefined && bare.trim() === '') return undefined
    values.push((quoted?.replaceAll('""', '"') ?? '') + bare.trimEnd())
    more = comma === ','
  }
  return values
}
