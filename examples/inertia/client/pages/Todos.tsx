import { Deferred, Head, Link } from '@inertiajs/react'
import type { Rows } from 'waybill'
import { TodoForm } from '../TodoForm'
import { TodoItem } from '../TodoItem'
import { route, type ListTodos } from '../waybill.generated'

interface Props {
  show: ListTodos['show']
  todos: Rows['todo'][]
  progress?: { done: number; total: number }
}

const FILTERS: ListTodos['show'][] = ['all', 'open', 'done']

export default function Todos({ show, todos, progress }: Props) {
  return (
    <>
      <Head title="To-dos" />
      <h1>To-dos</h1>
      <TodoForm />
      <section className="card">
        <div className="row toolbar">
          <nav aria-label="Filter">
            {FILTERS.map((filter) => (
              <Link
                key={filter}
                href={route('todos.index', {}, { show: filter })}
                only={['show', 'todos']}
                preserveState
                aria-current={filter === show}
              >
                {filter}
              </Link>
            ))}
          </nav>
          <Deferred data="progress" fallback={<span>Counting…</span>}>
            <span>
              {progress?.done} of {progress?.total} done
            </span>
          </Deferred>
        </div>
        <ul>
          {todos.map((todo) => (
            <TodoItem key={todo.id} todo={todo} />
          ))}
        </ul>
        {todos.length === 0 && <p className="empty">Nothing here.</p>}
      </section>
    </>
  )
}
