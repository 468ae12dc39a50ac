import type { Handler } from 'waybill'

export const index: Handler<'home'> = ({ route }) => ({
  name: 'A small blog on Waybill',
  posts: route('posts.index'),
  users: route('users.index'),
})
