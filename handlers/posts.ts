import type { Handler } from 'waybill'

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
