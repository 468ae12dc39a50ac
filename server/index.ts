// The public API. Nothing else in `server/` is public.

export type { Knex } from 'knex'
export { hashPassword, verifyPassword } from './accounts/passwords.js'
export { keep } from './code/kept.js'
export type { Model } from './database/model.js'
export { LoadError } from './diagnostics/format.js'
export type { Diagnostic } from './diagnostics/report.js'
export type { Auth, Session } from './http/account-types.js'
export type { UploadedFile } from './http/body/uploaded-file.js'
export type {
  Accounts,
  Context,
  Handler,
  Middleware,
  Relations,
  RouteName,
  Routes,
  Rows,
  State,
} from './http/context.js'
export { AppError, FrameworkError, HttpError, Refusal } from './errors.js'
export type { Page } from './http/page-types.js'
export { redirect, type Redirect } from './http/redirect.js'
export { html, json, text, type Reply } from './http/reply.js'
export { sse, type ServerEvent } from './http/sse.js'
export { inertia } from './inertia/inertia.js'
export type { App, Bootstrap } from './release/app.js'
export type { ReloadResult } from './reload/events.js'
export { createWaybill, type Waybill, type WaybillOptions } from './waybill.js'
