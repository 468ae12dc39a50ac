import { FrameworkError, inertia, redirect, type Handler } from 'waybill'

export const logIn: Handler<'logIn'> = async ({ auth, valid, route }) => {
  const user = await auth.attempt(valid.body.email, valid.body.password)
  if (!user) throw FrameworkError.validation('email', 'The email address or the password is wrong.')
  return redirect.intended(route('account'))
}

export const show: Handler<'account'> = ({ user }) => inertia('Account', { email: user.email })

export const logOut: Handler<'logOut'> = async ({ auth }) => {
  await auth.logout()
  return redirect.route('login').flash('notice', 'You are logged out.')
}
