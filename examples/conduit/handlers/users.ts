import { hashPassword, json, type Handler, type Rows, type State } from 'waybill'
import { ApiError } from './_errors.js'
import { signedIn } from './middleware/viewer.js'

function account(user: Rows['user'], { issueToken }: State): object {
  const { email, username, bio, image } = user
  return { user: { email, username, bio, image, token: issueToken(user) } }
}

export const register: Handler<'users.register'> = async ({ valid, models, state }) => {
  const { password, ...fields } = valid.body.user
  const user = await models.user.create({ ...fields, password: await hashPassword(password) })
  return json(account(user, state)).status(201)
}

export const logIn: Handler<'users.logIn'> = async ({ valid, auth, state }) => {
  const user = await auth.verify(valid.body.user.email, valid.body.user.password)
  if (!user) throw new ApiError(401, 'credentials', 'invalid')
  return account(user, state)
}

export const show: Handler<'users.show'> = ({ state }) => account(signedIn(state), state)

export const update: Handler<'users.update'> = async ({ valid, models, state }) => {
  const { password, ...fields } = valid.body.user
  const changes = { ...fields, password: password && (await hashPassword(password)) }
  state.user = await models.user.update(signedIn(state), changes)
  return account(signedIn(state), state)
}
