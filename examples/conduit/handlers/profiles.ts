import type { Handler } from 'waybill'
import { followedAmong, profileOf } from './_views.js'
import { signedIn } from './middleware/viewer.js'

export const show: Handler<'profiles.show'> = async (ctx) => {
  const { profile } = ctx.params
  const followed = await followedAmong(ctx, [profile.id])
  return { profile: profileOf(profile, followed.has(profile.id)) }
}

export const follow: Handler<'profiles.follow'> = async ({ params: { profile }, models, state }) => {
  const pair = { follower_id: signedIn(state).id, followed_id: profile.id }
  await models.follow.query().insert(pair).onConflict(['follower_id', 'followed_id']).ignore()
  return { profile: profileOf(profile, true) }
}

export const unfollow: Handler<'profiles.unfollow'> = async ({ params: { profile }, models, state }) => {
  const pair = { follower_id: signedIn(state).id, followed_id: profile.id }
  await models.follow.query().where(pair).delete()
  return { profile: profileOf(profile, false) }
}
