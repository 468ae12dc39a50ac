import { Head } from '@inertiajs/react'

export default function About({ text }: { text: string }) {
  return (
    <>
      <Head title="About" />
      <h1>About</h1>
      <p className="card">{text}</p>
    </>
  )
}
