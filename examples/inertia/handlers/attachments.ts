import type { Handler } from 'waybill'

/** Always a download, so that an uploaded page cannot run on this origin. */
export const show: Handler<'attachments.show'> = async (ctx) => {
  const { todo_id, bytes } = ctx.params.attachment
  const todo = await ctx.models.todo.find(todo_id)
  ctx.attachment(todo?.attachment_name ?? undefined)
  ctx.type = 'application/octet-stream'
  return bytes
}
