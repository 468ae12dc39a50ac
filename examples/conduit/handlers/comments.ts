import { json, type Context, type Handler } from 'waybill'
import { commentsOf } from './_views.js'
import { signedIn } from './middleware/viewer.js'

export const index: Handler<'comments.index'> = async (ctx) => {
  const comments = await ctx.models.comment.query().where({ article_id: ctx.params.article.id }).orderBy('id')
  return { comments: await commentsOf(ctx, comments) }
}

export const store: Handler<'comments.store'> = async (ctx) => {
  const now = new Date()
  const row = await ctx.models.comment.create({
    ...ctx.valid.body.comment,
    article_id: ctx.params.article.id,
    author_id: signedIn(ctx.state).id,
    created_at: now,
    updated_at: now,
  })
  const [comment] = await commentsOf(ctx, [row])
  return json({ comment }).status(201)
}

export const destroy: Handler<'comments.destroy'> = async ({ params, models }) => {
  await models.comment.delete(params.comment)
}

export function isAuthor({ params, state }: Context<'comments.destroy'>): boolean {
  return params.comment.author_id === state.user?.id
}
