import { router } from '@inertiajs/react'
import type { Rows } from 'waybill'
import { route, type UpdateTodo } from './waybill.generated'

export function TodoItem({ todo }: { todo: Rows['todo'] }) {
  const setDone = (done: boolean) =>
    router.patch(route('todos.update', { todo: todo.id }), { done } satisfies UpdateTodo, {
      preserveScroll: true,
    })
  const remove = () => router.delete(route('todos.destroy', { todo: todo.id }), { preserveScroll: true })

  return (
    <li className="row">
      <label>
        <input type="checkbox" checked={todo.done} onChange={(event) => setDone(event.target.checked)} />
        <span>{todo.title}</span>
      </label>
      {todo.attachment_name && (
        <a className="file" href={route('attachments.show', { attachment: todo.id })}>
          {todo.attachment_name}
        </a>
      )}
      <button aria-label={`Delete ${todo.title}`} onClick={remove}>
        ×
      </button>
    </li>
  )
}
