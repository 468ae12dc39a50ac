import { redirect, Refusal, type App } from 'waybill'

const NOTICES: Partial<Record<Refusal['code'], string>> = {
  csrf_mismatch: 'The page had expired. Please try again.',
  model_not_found: 'That to-do is no longer there.',
  body_too_large: 'That file is too large.',
}

export default function bootstrap(app: App): void {
  app.share(() => ({ appName: 'Things to do' }))

  // The client would show these refusals as raw JSON, in a dialog.
  app.onError((error, ctx) => {
    const notice = ctx.isInertia && error instanceof Refusal && NOTICES[error.code]
    return notice ? redirect.back().flash('notice', notice) : undefined
  })
}
