import { SESSIONS } from '../accounts/tables.js'
import { visitorOf } from '../accounts/visitor.js'
import type { BuiltIn } from './kind.js'

export const session: BuiltIn<unknown> = {
  create: () => (ctx, next) => visitorOf(ctx).inSession(next),
  tables: () => [SESSIONS],
}
