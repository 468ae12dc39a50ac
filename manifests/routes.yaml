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

      # These need no code. Each writes only the fields of its request, and what its scope fills in.
      - resource: /{post}/comments
        model: comment
        only: show
        scope: { post_id: params.post }

  - group: /posts
    middleware: [auth]
    params:
      post: { by: slug }
    routes:
      - resource: /
        model: post
        only: store
        scope: { user_id: user.id }
        requests: { store: CreatePost }
      - resource: /
        model: post
        only: [update, destroy]
        authorize: { value: params.post.user_id, sameAs: user.id }
        requests: { update: UpdatePost }
      - resource: /{post}/comments
        name: posts.comments
        model: comment
        only: store
        scope: { post_id: params.post, user_id: user.id }
        requests: { store: CreateComment }

  - get: /blog/{post}
    redirect: { route: posts.show, permanent: true }
