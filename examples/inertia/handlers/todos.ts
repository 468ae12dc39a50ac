import { inertia, redirect, type Handler } from 'waybill'

export const index: Handler<'todos.index'> = ({ models, valid }) => {
  const { show } = valid.query
  return inertia('Todos', {
    show,
    todos: () =>
      models.todo
        .query()
        .where(show === 'all' ? {} : { done: show === 'done' })
        .orderBy('id', 'desc'),
    progress: inertia.defer(async () => {
      const states = await models.todo.query().pluck('done')
      return { done: states.filter(Boolean).length, total: states.length }
    }),
  })
}

export const store: Handler<'todos.store'> = async ({ db, models, valid }) => {
  const { title, attachment } = valid.body
  const bytes = await attachment?.bytes()
  await db.transaction(async (transaction) => {
    const todo = await models.todo
      .using(transaction)
      .create({ title, attachment_name: attachment?.name ?? null })
    if (bytes) await models.attachment.using(transaction).create({ todo_id: todo.id, bytes })
  })
  return redirect.route('todos.index').flash('notice', `Added “${title}”`)
}

export const update: Handler<'todos.update'> = async ({ models, params, valid }) => {
  await models.todo.update(params.todo, valid.body)
  return redirect.back()
}

export const destroy: Handler<'todos.destroy'> = async ({ models, params }) => {
  await models.todo.delete(params.todo)
  return redirect.back().flash('notice', `Deleted “${params.todo.title}”`)
}
