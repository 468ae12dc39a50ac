import { Head, Link } from '@inertiajs/react'
import { route } from '../waybill.generated'

export default function NotFound() {
  return (
    <>
      <Head title="Page not found" />
      <h1>Page not found</h1>
      <p className="card">
        There is nothing at this address. <Link href={route('todos.index')}>Back to the list</Link>
      </p>
    </>
  )
}
