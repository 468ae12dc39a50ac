# yaml-language-server: $schema=../schemas/manifest.schema.json
routes:
  - get: /
    name: home
    summary: Where to go from here
    handler: home.index

  - get: /hello
    summary: Change this text while the server runs
    respond: { text: 'Hello from routes.yaml' }

  - group: /users
    name: users
    routes:
      - get: /
        name: index
        handler: users.index
      - get: /{user}
        name: show
        handler: users.show
      - post: /
        name: store
        summary: Sign up
        handler: users.store
        request: CreateUser

  - group: /posts
    name: posts
    params:
      post: { by: slug }
    routes:
      - get: /
        name: index
        handler: posts.index
        request:
          query:
            page: integer|between:1,100000|default:1
      - get: /{post}
        name: show
        handler: posts.show
      - get: /{post}/comments/{comment}
        name: comments.show
        handler: comments.show
        params:
          comment: { scope: { post_id: post } }

      - group: /
        middleware: [auth]
        routes:
          - post: /
            name: store
            handler: posts.store
            request: CreatePost
          - patch: /{post}
            name: update
            handler: posts.update
            request: UpdatePost
          - delete: /{post}
            name: destroy
            handler: posts.destroy
            request: { authorize: posts.isAuthor }
          - post: /{post}/comments
            name: comments.store
            handler: comments.store
            request: CreateComment

  - get: /blog/{post}
    redirect: { route: posts.show, permanent: true }
