// Notes what a write of a model resource was sent, before the rules convert it and a JSON Schema fills defaults into it.

import type { Row } from '../database/dialect.js'
import { Report } from '../diagnostics/report.js'
import type { Stage } from '../http/chain.js'
import { exchangeOf } from '../http/exchange.js'
import type { Plan, PlannedRequest, PlannedRoute } from '../planned.js'
import { isRecord } from '../rules/convert.js'
import { fieldTree } from '../rules/field-tree.js'
import { ruleOf, type Field } from '../rules/field.js'
import { SentMembers } from '../targets/model/values.js'
import { branchesOf, memberSchema } from '../validation/schema/shape.js'

/** An object whose members are declared. For each it gives the same, or nothing if that member is one value. */
type Members = (name: string) => Members | undefined

export function sentStage({ resource, request, target }: PlannedRoute, plan: Plan): Stage | undefined {
  if (!request || (resource?.action !== 'store' && resource?.action !== 'update')) return undefined
  const { action, param, fields } = resource
  if (target.kind !== 'model') {
    return (ctx) => {
      exchangeOf(ctx).write = { action, sent: {} }
    }
  }
  const members = membersOfRequest(request, plan.requests)
  const names = fields.map(({ name }) => name)
  // A hash is not the value that was sent, and must not stand in for a password that a rule asks for.
  const comparable = names.filter((name) => name !== plan.auth?.password?.name)
  return (ctx) => {
    const body = isRecord(ctx.request.body) ? ctx.request.body : {}
    const sent = copyOf(
      body,
      names.filter((name) => Object.hasOwn(body, name)),
      members,
    )
    const stored = action === 'update' ? asIfSent(ctx.params[param] as Row, comparable) : undefined
    exchangeOf(ctx).write = { action, sent, stored }
  }
}

function copyOf(holder: Row, names: string[], members: Members | undefined): Row {
  const copyMember = (name: string): unknown => {
    const value = holder[name]
    if (!isRecord(value)) return value
    const inner = members?.(name)
    return inner ? new SentMembers(copyOf(value, Object.keys(value), inner)) : value
  }
  return Object.fromEntries(names.map((name) => [name, copyMember(name)]))
}

function asIfSent(row: Row, names: string[]): Row {
  const spelt = (value: unknown): unknown => {
    if (value instanceof Date) return value.toJSON()
    return Buffer.isBuffer(value) ? value.toString() : value
  }
  return Object.fromEntries(names.map((name) => [name, spelt(row[name])]))
}

function membersOfRequest(request: PlannedRequest, requests: Plan['requests']): Members | undefined {
  const { bodySchema, body = [], source } = request
  if (bodySchema) return membersOfSchemas([bodySchema.schema], bodySchema.schema)
  // Made when first asked for, since a request may nest itself.
  let members: Members | undefined
  return (name) => (members ??= membersOfField(fieldTree(body, source, new Report()), requests))?.(name)
}

function membersOfField(field: Field | undefined, requests: Plan['requests']): Members | undefined {
  const nested = field && requests.get(ruleOf(field, 'nested')?.args[0] ?? '')
  if (nested) return membersOfRequest(nested, requests)
  if (!field || field.items || field.children.size === 0) return undefined
  return (name) => membersOfField(field.children.get(name), requests)
}

function membersOfSchemas(schemas: unknown[], root: unknown): Members | undefined {
  const branches = branchesOf(schemas, root)
  if (!branches.some(({ properties }) => properties)) return undefined
  return (name) => {
    const inner = branches.map((branch) => memberSchema(branch, name))
    return hasSeveralShapes(inner, root) ? undefined : membersOfSchemas(inner, root)
  }
}

/** As for a card or a bank account. The members of two such shapes would together fit neither. */
function hasSeveralShapes(schemas: unknown[], root: unknown): boolean {
  const isShape = (choice: unknown): boolean =>
    branchesOf([choice], root).some(({ properties }) => properties)
  return branchesOf(schemas, root).some(
    ({ oneOf, anyOf }) => [oneOf, anyOf].flat().filter(isShape).length > 1,
  )
}
