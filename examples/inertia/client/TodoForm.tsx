import { useForm } from '@inertiajs/react'
import { useRef, type SubmitEvent } from 'react'
import { route, type CreateTodo } from './waybill.generated'

export function TodoForm() {
  const form = useForm<CreateTodo>('post', route('todos.store'), { title: '', attachment: null })
  const fileInput = useRef<HTMLInputElement>(null)

  function submit(event: SubmitEvent) {
    event.preventDefault()
    form.submit({
      onSuccess() {
        form.reset()
        if (fileInput.current) fileInput.current.value = ''
      },
    })
  }

  return (
    <form className="card" onSubmit={submit}>
      <div className="row">
        <input
          type="text"
          aria-label="Title"
          aria-invalid={form.invalid('title')}
          aria-describedby="title-error"
          placeholder="What needs doing?"
          value={form.data.title}
          onChange={(event) => form.setData('title', event.target.value)}
          onBlur={() => form.data.title && form.validate('title')}
        />
        <button className="primary" disabled={form.processing}>
          Add
        </button>
      </div>
      <input
        ref={fileInput}
        type="file"
        aria-label="Attachment"
        aria-describedby="attachment-error"
        onChange={(event) => form.setData('attachment', event.target.files?.[0] ?? null)}
      />
      <p id="title-error" className="error" aria-live="polite">
        {form.errors.title}
      </p>
      <p id="attachment-error" className="error" aria-live="polite">
        {form.errors.attachment}
      </p>
    </form>
  )
}
