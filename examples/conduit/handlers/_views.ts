// Rows as the API shows them. Each function takes a list, and as many queries for one row as for a thousand.
import type { Context, Rows } from 'waybill'

export type Viewing = Pick<Context, 'models' | 'state'>

interface Profile extends Pick<Rows['user'], 'username' | 'bio' | 'image'> {
  following: boolean
}

export const alphabetically = new Intl.Collator('en').compare

export function profileOf({ username, bio, image }: Rows['user'], following: boolean): Profile {
  return { username, bio, image, following }
}

/** Which of these users the viewer follows. */
export async function followedAmong({ models, state }: Viewing, ids: number[]): Promise<Set<number>> {
  if (!state.user) return new Set()
  const follows = await models.follow
    .query()
    .where({ follower_id: state.user.id })
    .whereIn('followed_id', ids)
  return new Set(follows.map(({ followed_id }) => followed_id))
}

async function authorsOf(ctx: Viewing, rows: { author_id: number }[]): Promise<Map<number, Profile>> {
  const ids = [...new Set(rows.map(({ author_id }) => author_id))]
  const users = await ctx.models.user.query().whereIn('id', ids)
  const followed = await followedAmong(ctx, ids)
  return new Map(users.map((user) => [user.id, profileOf(user, followed.has(user.id))]))
}

async function tagsOf({ models }: Viewing, ids: number[]): Promise<Map<number, string[]>> {
  const lists = new Map<number, string[]>(ids.map((id) => [id, []]))
  for (const { article_id, name } of await models.tag.query().whereIn('article_id', ids)) {
    lists.get(article_id)?.push(name)
  }
  return lists
}

async function favoritesOf({ models, state }: Viewing, ids: number[]) {
  const favorites = () => models.favorite.query().whereIn('article_id', ids)
  const counts = await favorites().groupBy('article_id').select('article_id').count({ count: '*' })
  const own = state.user ? await favorites().where({ user_id: state.user.id }) : []
  return {
    counts: new Map(counts.map(({ article_id, count }) => [article_id, Number(count)])),
    own: new Set(own.map(({ article_id }) => article_id)),
  }
}

/** Articles without their bodies, as lists show them. */
export async function summariesOf(
  ctx: Viewing,
  articles: Omit<Rows['article'], 'body'>[],
): Promise<object[]> {
  const ids = articles.map(({ id }) => id)
  const [authors, tags, favorites] = await Promise.all([
    authorsOf(ctx, articles),
    tagsOf(ctx, ids),
    favoritesOf(ctx, ids),
  ])
  return articles.map(({ id, slug, title, description, author_id, created_at, updated_at }) => ({
    slug,
    title,
    description,
    tagList: tags.get(id)?.sort(alphabetically),
    createdAt: created_at,
    updatedAt: updated_at,
    favorited: favorites.own.has(id),
    favoritesCount: favorites.counts.get(id) ?? 0,
    author: authors.get(author_id),
  }))
}

export async function commentsOf(ctx: Viewing, comments: Rows['comment'][]): Promise<object[]> {
  const authors = await authorsOf(ctx, comments)
  return comments.map(({ id, body, author_id, created_at, updated_at }) => ({
    id,
    body,
    createdAt: created_at,
    updatedAt: updated_at,
    author: authors.get(author_id),
  }))
}
