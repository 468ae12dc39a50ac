import { Head, router } from '@inertiajs/react'
import { route } from '../waybill.generated'

export default function Account({ email }: { email: string }) {
  return (
    <>
      <Head title="Account" />
      <h1>Account</h1>
      <div className="card row toolbar">
        <span>Logged in as {email}</span>
        <button className="primary" onClick={() => router.post(route('logOut'))}>
          Log out
        </button>
      </div>
    </>
  )
}
