import { answerAs, invalidData, Refusal } from '../errors.js'
import { escapePattern } from '../manifest/escape-pattern.js'
import type { Statement } from './dialect.js'

/** Why a database would not store a row. `columns` is empty where it does not say. */
export interface Fault {
  /** `value` is one that its column cannot hold, and `null` a column that was left without any. */
  kind: 'unique' | 'foreign' | 'value' | 'null'
  columns: string[]
}

export interface FailedQuery<Connection> {
  statement: Statement
  connection: Connection
}

/** Reads the errors of one driver. */
export interface ErrorReader<Connection> {
  faultOf(error: Error, query: FailedQuery<Connection>): Fault | undefined | Promise<Fault | undefined>
  /** Whether the message is sure to quote nothing but the names of tables, columns and the like. */
  quotesNamesOnly(error: Error): boolean
  /** Finds the part of any other message that may be a value. */
  quotedValue: RegExp
}

/** Members in which drivers repeat values. Code can still read them, but no logger lists them. */
const MEMBERS_WITH_VALUES = ['sql', 'sqlMessage', 'detail', 'where', 'internalQuery']
const WITHHELD = '…'
const TEXT_LITERAL = /'(?:[^']|'')*'/g
/** Shorter values would be found all over a message, and tell little. */
const SHORTEST_WITHHELD = 3
const WRITE = /^\s*(insert|update|replace|merge)\b|^\s*with\b[^]*\b(insert|update)\b/i

const leftOut = new WeakMap<object, string[]>()

const CONFLICTS = {
  unique: 'A record with these values already exists',
  foreign: 'A related record is missing, or still depends on this one',
}

/** Takes the values out of a driver's error, and notes on it what the client should be told. */
export async function explainError<Connection>(
  error: Error,
  query: FailedQuery<Connection>,
  reader: ErrorReader<Connection>,
): Promise<void> {
  const fault = await reader.faultOf(error, query)
  withholdValues(error, query.statement, reader)
  if (!fault) return
  const { kind, columns } = fault
  if (kind === 'unique' || kind === 'foreign') {
    const described = error as { constraint?: unknown }
    described.constraint = new Constraint(kind, columns, described.constraint)
    answerAs(error, new Refusal('conflict', CONFLICTS[kind]))
  } else if (kind === 'value' || wasGivenNull(fault, query.statement)) {
    answerAs(error, unstorable(columns))
  } else {
    leftOut.set(error, columns)
  }
}

/** The columns that an insert failed for, because it gave them no value and they have no default. */
export function columnsLeftOutBy(error: unknown): string[] {
  return leftOut.get(error as object) ?? []
}

export function isWrite({ sql }: Statement): boolean {
  return WRITE.test(sql)
}

/** A column that the statement leaves out is the code's mistake, and not the client's. */
function wasGivenNull({ columns: [column] }: Fault, { sql, bindings = [] }: Statement): boolean {
  return bindings.includes(null) && new RegExp(`["\`]${escapePattern(column ?? '')}["\`]`).test(sql)
}

export function unstorable(fields: string[]): Refusal {
  const messageOf = (field: string): string => `The ${field} field has a value that cannot be stored.`
  return invalidData(fields.map((field) => ({ field, rule: 'column', message: messageOf(field) })))
}

/** The statement stays in the message, with its placeholders, so that the failure can still be found. */
export function withholdValues(
  error: Error,
  { sql, bindings = [] }: Statement,
  reader: Omit<ErrorReader<unknown>, 'faultOf'>,
): void {
  const { message, stack } = error
  const prefix = `${sql} - `
  const reason = message.startsWith(prefix) ? message.slice(prefix.length) : message
  const shownSql = sql.replace(TEXT_LITERAL, `'${WITHHELD}'`)
  let shownReason = reason
  if (!reader.quotesNamesOnly(error)) {
    shownReason = reason.replace(reader.quotedValue, (quoted) =>
      shownSql.includes(quoted) ? quoted : WITHHELD,
    )
    shownReason = withoutBoundValues(shownReason, bindings)
  }
  error.message = reason === message ? shownReason : `${shownSql} - ${shownReason}`
  error.stack = stack?.replace(stack.includes(message) ? message : reason, () => error.message)
  for (const name of MEMBERS_WITH_VALUES) {
    if (Object.hasOwn(error, name)) Object.defineProperty(error, name, { enumerable: false })
  }
}

/** A trigger's own message may repeat a value without quoting it. */
function withoutBoundValues(reason: string, bindings: unknown[]): string {
  const texts = bindings
    .flat()
    .map(String)
    .filter((text) => text.length >= SHORTEST_WITHHELD)
  return texts.reduce((rest, text) => rest.replaceAll(text, WITHHELD), reason)
}

/**
 * The key that a write broke. PostgreSQL's driver has the constraint's name in this place, so the object
 * also acts as that text: `error.constraint.includes('email')` works.
 */
class Constraint {
  readonly #name: string

  constructor(
    readonly kind: 'unique' | 'foreign',
    readonly columns: string[],
    name: unknown,
  ) {
    this.#name = String(name ?? '')
  }

  get length(): number {
    return this.#name.length
  }

  toString(): string {
    return this.#name
  }

  valueOf(): string {
    return this.#name
  }
}
// Copied and not inherited: an heir of `String.prototype` makes V8 slower at every string method in the process.
Object.defineProperties(Constraint.prototype, {
  ...Object.getOwnPropertyDescriptors(String.prototype),
  ...Object.getOwnPropertyDescriptors(Constraint.prototype),
} as PropertyDescriptorMap)
