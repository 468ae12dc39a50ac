import { hashPassword, json, type Handler } from 'waybill'

export const index: Handler<'users.index'> = ({ models }) => models.user.query().orderBy('id').limit(100)

export const show: Handler<'users.show'> = ({ params }) => params.user

export const store: Handler<'users.store'> = async ({ valid, models, route }) => {
  const user = await models.user.create({ ...valid.body, password: await hashPassword(valid.body.password) })
  return json(user).status(201).header('Location', route('users.show', { user }))
}
