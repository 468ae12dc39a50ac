# yaml-language-server: $schema=../../../schemas/manifest.schema.json
inertia:
  template: shell.html
  vite:
    manifest: dist/.vite/manifest.json
    entry: client/main.tsx
    devServer: ${VITE_DEV_SERVER:-}

models:
  todo: { table: todos }
  attachment: { table: attachments, key: todo_id }

requests:
  CreateTodo:
    body:
      title: required|string|between:3,200|unique:todos,title
      attachment: nullable|file|max:1mb
    messages:
      title.required: Write down what needs doing.
      title.unique: That is already on the list.

  UpdateTodo:
    body:
      done: required|boolean

  ListTodos:
    query:
      show: in:all,open,done|default:all
