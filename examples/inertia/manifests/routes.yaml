# yaml-language-server: $schema=../../../schemas/manifest.schema.json
routes:
  - group: /
    middleware: csrf
    routes:
      - get: /
        name: todos.index
        handler: todos.index
        request: ListTodos

      - group: /todos
        name: todos
        routes:
          - post: /
            name: store
            handler: todos.store
            request: CreateTodo
          - patch: /{todo}
            name: update
            handler: todos.update
            request: UpdateTodo
          - delete: /{todo}
            name: destroy
            handler: todos.destroy

      - get: /attachments/{attachment}
        name: attachments.show
        handler: attachments.show

      - get: /about
        name: about
        page: About
        props:
          text: This page has no handler. Change this text in manifests/routes.yaml, and visit it again.

  - get: /assets/{*file}
    static: dist/assets

fallback:
  page: NotFound
