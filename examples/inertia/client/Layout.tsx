import { Link, usePage } from '@inertiajs/react'
import type { ReactNode } from 'react'
import { route } from './waybill.generated'

export function Layout({ children }: { children: ReactNode }) {
  const { props, flash } = usePage()
  return (
    <>
      <header>
        <Link className="brand" href={route('todos.index')}>
          {props.appName}
        </Link>
        <Link href={route('about')}>About</Link>
        <Link href={route('account')}>Account</Link>
      </header>
      <main>{children}</main>
      <p className="notice" role="status">
        {flash.notice}
      </p>
    </>
  )
}
