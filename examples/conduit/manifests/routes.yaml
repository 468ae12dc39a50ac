# yaml-language-server: $schema=../../../schemas/manifest.schema.json
routes:
  - group: /api
    routes:
      - post: /users
        name: users.register
        handler: users.register
        request: Register
      - post: /users/login
        name: users.logIn
        handler: users.logIn
        request: LogIn
      - get: /user
        name: users.show
        handler: users.show
        middleware: signedIn
      - put: /user
        name: users.update
        handler: users.update
        middleware: signedIn
        request: UpdateUser

      - group: /profiles/{profile}
        name: profiles
        params:
          profile: { model: user, by: username }
        routes:
          - get: /
            name: show
            handler: profiles.show
            middleware: maybeSignedIn
          - post: /follow
            name: follow
            handler: profiles.follow
            middleware: signedIn
          - delete: /follow
            name: unfollow
            handler: profiles.unfollow
            middleware: signedIn

      - group: /articles
        name: articles
        params:
          article: { by: slug }
        routes:
          - get: /
            name: index
            handler: articles.index
            middleware: maybeSignedIn
            request: ListArticles
          - get: /feed
            name: feed
            handler: articles.feed
            middleware: signedIn
            request: Feed
          - post: /
            name: store
            handler: articles.store
            middleware: signedIn
            request: CreateArticle
          - get: /{article}
            name: show
            handler: articles.show
            middleware: maybeSignedIn
          - put: /{article}
            name: update
            handler: articles.update
            middleware: signedIn
            request: UpdateArticle
          - delete: /{article}
            name: destroy
            handler: articles.destroy
            middleware: signedIn
            request: { authorize: articles.isAuthor }
          - post: /{article}/favorite
            name: favorite
            handler: articles.favorite
            middleware: signedIn
          - delete: /{article}/favorite
            name: unfavorite
            handler: articles.unfavorite
            middleware: signedIn

      - group: /articles/{article}/comments
        name: comments
        params:
          article: { by: slug }
        routes:
          - get: /
            name: index
            handler: comments.index
            middleware: maybeSignedIn
          - post: /
            name: store
            handler: comments.store
            middleware: signedIn
            request: CreateComment
          - delete: /{comment}
            name: destroy
            handler: comments.destroy
            middleware: signedIn
            request: { authorize: comments.isAuthor }
            params:
              comment: { scope: { article_id: article } }

      - get: /tags
        name: tags.index
        handler: tags.index
