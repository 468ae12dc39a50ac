# yaml-language-server: $schema=../schemas/manifest.schema.json
# An edit that breaks one of these is rejected, and the old routes keep answering.
policies:
  writing-needs-a-login:
    under: /posts
    methods: [POST, PUT, PATCH, DELETE]
    middleware: auth

  only-authors-change-posts:
    under: /posts/{post}
    methods: [PUT, PATCH, DELETE]
    authorized: true

  posts-are-validated:
    under: /posts
    methods: [POST, PUT, PATCH]
    validated: true
