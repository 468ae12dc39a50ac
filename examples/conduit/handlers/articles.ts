import { json, type Context, type Handler, type Knex, type Model, type Rows } from 'waybill'
import { ApiError } from './_errors.js'
import { slugFor } from './_slug.js'
import { summariesOf, type Viewing } from './_views.js'
import { signedIn } from './middleware/viewer.js'

/** The API sets no upper limit, so a larger one is cut and not refused. */
const LARGEST_PAGE = 1000

async function single(ctx: Viewing, article: Rows['article']): Promise<object> {
  const [summary] = await summariesOf(ctx, [article])
  return { article: { ...summary, body: article.body } }
}

async function page(
  ctx: Context<'articles.index' | 'articles.feed'>,
  filter: (query: Knex.QueryBuilder) => void,
): Promise<object> {
  const { limit, offset } = ctx.valid.query
  const matching = () => ctx.models.article.query().where(filter)
  const [total] = await matching().count({ count: '*' })
  const articles = await matching()
    .select('id', 'author_id', 'slug', 'title', 'description', 'created_at', 'updated_at')
    .orderBy('id', 'desc')
    .limit(Math.min(limit, LARGEST_PAGE))
    .offset(offset)
  return { articles: await summariesOf(ctx, articles), articlesCount: Number(total?.count) }
}

async function setTags(tags: Model<Rows['tag']>, article_id: number, names: string[]): Promise<void> {
  // By key: on MySQL a delete by `article_id` also locks the gap in which other articles' tags are inserted.
  for (const id of await tags.query().where({ article_id }).pluck('id')) await tags.delete(id)
  // Half a surrogate pair is stored as U+FFFD, so two different ones would be the same tag.
  const distinct = new Set(names.map((name) => name.trim().toWellFormed()))
  if (distinct.size > 0) await tags.query().insert([...distinct].map((name) => ({ article_id, name })))
}

export const index: Handler<'articles.index'> = (ctx) => {
  const { models } = ctx
  const { tag, author, favorited } = ctx.valid.query
  const named = (username: string) => models.user.query().where({ username }).select('id')
  return page(ctx, (query) => {
    if (tag) query.whereIn('id', models.tag.query().where({ name: tag }).select('article_id'))
    if (author) query.whereIn('author_id', named(author))
    if (favorited) {
      query.whereIn('id', models.favorite.query().whereIn('user_id', named(favorited)).select('article_id'))
    }
  })
}

export const feed: Handler<'articles.feed'> = (ctx) => {
  const follows = ctx.models.follow.query().where({ follower_id: signedIn(ctx.state).id })
  const followed = follows.select('followed_id')
  return page(ctx, (query) => query.whereIn('author_id', followed))
}

export const show: Handler<'articles.show'> = (ctx) => single(ctx, ctx.params.article)

export const store: Handler<'articles.store'> = async (ctx) => {
  const { db, models, state } = ctx
  const { tagList = [], ...fields } = ctx.valid.body.article
  const now = new Date()
  const article = await db.transaction(async (transaction) => {
    const created = await models.article.using(transaction).create({
      ...fields,
      slug: slugFor(fields.title),
      author_id: signedIn(state).id,
      created_at: now,
      updated_at: now,
    })
    await setTags(models.tag.using(transaction), created.id, tagList)
    return created
  })
  return json(await single(ctx, article)).status(201)
}

export const update: Handler<'articles.update'> = async (ctx) => {
  const { db, models } = ctx
  const before = ctx.params.article
  const { tagList, ...fields } = ctx.valid.body.article
  const article = await db.transaction(async (transaction) => {
    const changed = await models.article.using(transaction).update(before, {
      ...fields,
      slug: fields.title && fields.title !== before.title ? slugFor(fields.title) : undefined,
      // Later than before, even within one millisecond.
      updated_at: new Date(Math.max(Date.now(), before.updated_at.getTime() + 1)),
    })
    if (!changed) throw new ApiError(404, 'article', 'not found')
    if (tagList) await setTags(models.tag.using(transaction), changed.id, tagList)
    return changed
  })
  return single(ctx, article)
}

export const destroy: Handler<'articles.destroy'> = async ({ params, models }) => {
  await models.article.delete(params.article)
}

export const favorite: Handler<'articles.favorite'> = async (ctx) => {
  const pair = { user_id: signedIn(ctx.state).id, article_id: ctx.params.article.id }
  await ctx.models.favorite.query().insert(pair).onConflict(['user_id', 'article_id']).ignore()
  return single(ctx, ctx.params.article)
}

export const unfavorite: Handler<'articles.unfavorite'> = async (ctx) => {
  const pair = { user_id: signedIn(ctx.state).id, article_id: ctx.params.article.id }
  await ctx.models.favorite.query().where(pair).delete()
  return single(ctx, ctx.params.article)
}

export function isAuthor({ params, state }: Context<'articles.update' | 'articles.destroy'>): boolean {
  return params.article.author_id === state.user?.id
}
