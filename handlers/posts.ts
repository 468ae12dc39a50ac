import { json, type Context, type Handler } from 'waybill'

const PAGE_SIZE = 20

export const index: Handler<'posts.index'> = ({ models, valid }) =>
  models.post
    .query()
    .orderBy('id', 'desc')
    .limit(PAGE_SIZE)
    .offset((valid.query.page - 1) * PAGE_SIZE)

export const show: Handler<'posts.show'> = async ({ params: { post }, models }) => ({
  ...post,
  author: await models.user.find(post.user_id),
  comments: await models.comment.query().where({ post_id: post.id }).orderBy('id'),
})

export const store: Handler<'posts.store'> = async ({ valid, models, state, route }) => {
  const post = await models.post.create({ ...valid.body, user_id: state.userId })
  return json(post).status(201).header('Location', route('posts.show', { post }))
}

export const update: Handler<'posts.update'> = ({ params, valid, models }) =>
  models.post.update(params.post, valid.body)

export const destroy: Handler<'posts.destroy'> = async ({ params, models }) => {
  await models.post.delete(params.post)
}

export function isAuthor({ params, state }: Context<'posts.update' | 'posts.destroy'>): boolean {
  return params.post.user_id === state.userId
}
