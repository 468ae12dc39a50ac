import { isSubset, PLAIN_VALUES } from './choices.js'
import type { RuleKind } from './kind.js'
import { planRowLookup } from './row-lookup.js'
import { argumentsOfMapping, partsOf, rowQueryOf } from './row-query.js'

export const unique: RuleKind = {
  checks: PLAIN_VALUES,
  takes: [1, 3],
  takesMapping: argumentsOfMapping,
  example: 'unique:users,email',
  keepsSpelling: true,
  lookup: (rule, args, tools) => planRowLookup(rowQueryOf(rule, args), false, tools),
  message: 'has already been taken',
  covers(args, old, { key }) {
    const [now, then] = [partsOf(args, key), partsOf(old.args, key)]
    // A `where` that is gained lets more through, and one that is lost tells of rows that are other people's.
    const hasSameRows = now.place === then.place && now.where.join() === then.where.join()
    const ignoresNoMore = now.ignore === undefined || now.ignore === then.ignore
    return old.name === 'unique' && hasSameRows && ignoresNoMore && (now.ignoreCase || !then.ignoreCase)
  },
}

export const exists: RuleKind = {
  checks: PLAIN_VALUES,
  takes: [1, 2],
  takesMapping: argumentsOfMapping,
  example: 'exists:users,id',
  keepsSpelling: true,
  lookup: (rule, args, tools) => planRowLookup(rowQueryOf(rule, args), true, tools),
  message: 'refers to something that does not exist',
  covers(args, old, { key }) {
    const [now, then] = [partsOf(args, key), partsOf(old.args, key)]
    const hasNoMoreRows = now.place === then.place && isSubset(then.where, now.where)
    return old.name === 'exists' && hasNoMoreRows && (then.ignoreCase || !now.ignoreCase)
  },
}

export const custom: RuleKind = {
  takes: [1, 1],
  example: 'custom:rules.strongPassword',
  keepsSpelling: true,
  async lookup({ source }, [name = ''], { modules }) {
    const check = modules?.functionNamed({ name, source })
    return check && { check }
  },
}
