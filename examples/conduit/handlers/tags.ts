import type { Handler } from 'waybill'
import { alphabetically } from './_views.js'

export const index: Handler<'tags.index'> = async ({ models }) => {
  const names = await models.tag.query().distinct().pluck('name')
  return { tags: names.sort(alphabetically) }
}
