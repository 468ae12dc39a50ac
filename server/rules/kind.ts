import type { Modules } from '../code/modules.js'
import type { Catalog } from '../database/catalog.js'
import type { Report } from '../diagnostics/report.js'
import type { Context } from '../http/context.js'
import type { Environment } from '../manifest/environment.js'
import type { PlannedRoute, PlannedRule, Reference } from '../planned.js'
import type { Field, FieldType, Frame } from './field.js'

export type JsonSchema = Record<string, unknown>

/**
 * Whether a value passes. `value` is `sent`, converted to the field's type. `refused` says that the field already
 * fails for its size, so a slow check may give up early: only a further message depends on it.
 */
export type Check = (value: unknown, refused: boolean, sent: unknown, frame: Frame) => boolean

/** Judges what was sent, or that nothing was, ahead of its type. What is `dropped` counts as absent. */
export type Gate = (sent: unknown, frame: Frame) => 'admitted' | 'dropped' | 'refused'

/** Where a rule stands: its own field, and the tree that has the request's others. */
export interface Setting {
  field: Field
  root: Field
}

/** A check that waits for a database or for app code. */
export interface Lookup {
  /** Gives true, or a message of its own, or anything else for the standard message. */
  check(value: unknown, ctx: Context): unknown
  /** Gives the value in the type that the lookup has for it, for a field that no other rule gives one. */
  convert?(value: unknown): unknown
  /** Asks about all the values of a list at once, so that `check` need not ask for each. */
  prefetch?(values: unknown[], ctx: Context): Promise<void>
}

/** What a lookup is made with, for one release. */
export interface LookupTools {
  /** Those whose request has the rule. */
  routes: PlannedRoute[]
  /** Absent when the code does not compile. */
  modules?: Modules
  /** Absent in a check without the database. */
  catalog?: Catalog
  environment: Environment
  report: Report
  /** Checks a reference such as `user.id` on each of these routes, and reads it as the route of a request does. */
  readerOf(reference: Reference, routes: PlannedRoute[]): (ctx: Context) => unknown
}

export interface Problem {
  why: string
  hint?: string
}

/** All that Waybill knows of one rule. `args` are its arguments as text, and `type` is that of its field. */
export interface RuleKind {
  /** The fewest and the most comma-separated arguments. `text` is one argument, commas and all. */
  takes?: [number, number] | 'text' | 'text or nothing'
  /** It may be written as a mapping too. This gives the arguments that one amounts to. */
  takesMapping?(values: Record<string, unknown>, field: string): string[]
  /** How it is written, for one that takes arguments. */
  example?: string
  /** Its arguments skip Unicode normalisation: they name a table or code, or it takes both spellings of an accent. */
  keepsSpelling?: boolean
  /** The type that it declares. */
  type?: FieldType
  /** The types that it can check. The first is assumed where none is declared. */
  checks?: FieldType[]
  /** The type that its arguments suggest, for a field that nothing else gives one. */
  assumes?(args: string[], root: Field): FieldType | undefined
  /** Whether a number can pass it. A field that is text only by implication then takes a number, as its digits. */
  takesNumbers?(args: string[]): boolean
  /** What is wrong with its arguments, if anything. */
  problem?(args: string[], type: FieldType, setting: Setting): Problem | undefined

  /** How an argument that can be read in two ways is read, and how to write it instead. It is a warning. */
  doubt?(argument: string): { why: string; hint: string } | undefined

  /** Whether it makes its field required. */
  requires?: true | ((args: string[], setting: Setting) => (frame: Frame) => boolean)
  gate?(args: string[], setting: Setting): Gate
  /** Its check compares the value with the fields that its arguments name. */
  comparesFields?: boolean
  /** The text is no free text, so spaces around it are dropped. */
  trims?: boolean
  /** It bounds the size, and so is asked ahead of a rule that `canBeSlow`. */
  limitsSize?: boolean
  canBeSlow?: boolean
  /** Its message follows the others, wherever it is written. */
  isAskedLast?: boolean
  /** What it says of a converted value, where JSON Schema can say it. It is also the check, unless there is one. */
  schema?(args: string[], type: FieldType): JsonSchema | undefined
  /** Its schema does not say it all, so its message goes into the field's description. */
  needsWords?: true | ((args: string[], type: FieldType) => boolean)
  check?(args: string[], type: FieldType, setting: Setting): Check | undefined
  /** Makes its lookup, or reports why it cannot and gives nothing. The arguments may still hold placeholders. */
  lookup?(rule: PlannedRule, args: string[], tools: LookupTools): Promise<Lookup | undefined>

  /** Continues "The email field …". By default it "is invalid". */
  message?: string | ((args: string[], type: FieldType) => string)
  /** Stands for a message that repeats arguments, where those came from the environment. */
  discreetMessage?: string | ((type: FieldType) => string)

  /** For `diff`: having it lets more through, or neither more nor less. Any other rule lets less through. */
  effect?: 'loosens' | 'neutral'
  /** The simpler rules that it amounts to. */
  amountsTo?(args: string[]): { name: string; args: string[] }[]
  /** Whatever passes it also passes these. */
  implies?: string[]
  /** Whether it lets no more through with `args` than with `old`. Equal arguments always do. */
  isAsStrict?(args: string[], old: string[]): boolean
  /** Likewise, against an old rule of any name. `field` is the one that has it now. */
  covers?(args: string[], old: { name: string; args: string[] }, field: Field): boolean
  /** The key of another field on whose type and default its meaning depends. */
  readsField?(args: string[]): string | undefined
}
