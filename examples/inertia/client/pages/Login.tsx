import { Head, useForm } from '@inertiajs/react'
import type { SubmitEvent } from 'react'
import { route, type LogIn } from '../waybill.generated'

export default function Login() {
  const form = useForm<LogIn>({ email: '', password: '' })

  function submit(event: SubmitEvent) {
    event.preventDefault()
    form.post(route('logIn'), { onError: () => form.reset('password') })
  }

  return (
    <>
      <Head title="Log in" />
      <h1>Log in</h1>
      <form className="card" onSubmit={submit}>
        <p>Try demo@example.com, with the password “password”.</p>
        <div className="row">
          <input
            type="email"
            aria-label="Email"
            placeholder="Email"
            autoComplete="username"
            value={form.data.email}
            onChange={(event) => form.setData('email', event.target.value)}
          />
          <input
            type="password"
            aria-label="Password"
            placeholder="Password"
            autoComplete="current-password"
            value={form.data.password}
            onChange={(event) => form.setData('password', event.target.value)}
          />
          <button className="primary" disabled={form.processing}>
            Log in
          </button>
        </div>
        <p className="error" aria-live="polite">
          {form.errors.email ?? form.errors.password}
        </p>
      </form>
    </>
  )
}
