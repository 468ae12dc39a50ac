import type Koa from 'koa'
import { isMapping } from '../manifest/located.js'
import { withExcerptMasked } from '../plan/masking.js'
import type { Reloader } from '../reload/reloader.js'

const LONGEST_BODY = 4096

/** `POST /rollback`, for a caller who has shown the token. */
export async function answerRollback(ctx: Koa.Context, reloader: Reloader): Promise<void> {
  const refuse = (status: number, error: string, more?: object): void => {
    ctx.status = status
    ctx.body = { error, ...more }
  }
  const body = await jsonOf(ctx)
  const hash = isMapping(body) ? (body.hash ?? undefined) : undefined
  // A misspelt key must not be taken for the wish to go one release back.
  const isSound = isMapping(body) && Object.keys(body).every((key) => key === 'hash')
  if (!isSound || ctx.querystring !== '' || (hash !== undefined && typeof hash !== 'string')) {
    return refuse(400, 'The body must be empty, or JSON such as {"hash": "0123456789abcdef"}')
  }

  const result = await reloader.rollBack(hash)
  if (!result && hash !== undefined) return refuse(404, 'No kept release has that hash')
  if (!result) return refuse(409, 'No release before the live one is kept')
  if (result.status === 'rejected') {
    return refuse(409, 'That release was rejected, and the live one stays', {
      diagnostics: result.diagnostics.map(withExcerptMasked),
    })
  }
  ctx.body = reloader.history.list.find(({ live }) => live)
}

/** Nothing for a body that is too long or is not JSON. */
async function jsonOf({ req }: Koa.Context): Promise<unknown> {
  let text = ''
  for await (const chunk of req.setEncoding('utf8').iterator({ destroyOnReturn: false })) {
    text += chunk as string
    if (text.length > LONGEST_BODY) return undefined
  }
  try {
    return JSON.parse(text.trim() || '{}')
  } catch {
    return undefined
  }
}
