import { json, type Handler } from 'waybill'

export const show: Handler<'posts.comments.show'> = ({ params }) => params.comment

export const store: Handler<'posts.comments.store'> = async ({ params, valid, models, state }) => {
  const comment = await models.comment.create({
    ...valid.body,
    post_id: params.post.id,
    user_id: state.userId,
  })
  return json(comment).status(201)
}
