# yaml-language-server: $schema=../../../schemas/manifest.schema.json
x-ada: &ada { username: ada, email: ada@example.com, password: long enough }
x-bob: &bob { username: bob, email: bob@example.com, password: long enough }
x-as-ada: &asAda { Authorization: 'Token {{ada}}' }
x-as-bob: &asBob { Authorization: 'Token {{bob}}' }
x-steps:
  - &adaSignsUp {
      post: /api/users,
      json: { user: *ada },
      expect: { status: 201 },
      capture: { ada: json.user.token },
    }
  - &bobSignsUp {
      post: /api/users,
      json: { user: *bob },
      expect: { status: 201 },
      capture: { bob: json.user.token },
    }
  - &adaPublishes
    post: /api/articles
    headers: *asAda
    json: { article: { title: Hello, description: A greeting, body: Hello world, tagList: [tea, Tea, news] } }
    expect: { status: 201, json: { article: { title: Hello, tagList: [news, tea, Tea] } } }
    capture: { slug: json.article.slug }

tests:
  - name: A stranger has no account to see
    get: /api/user
    expect: { status: 401, json: { errors: { token: [is missing] } } }

  - name: Ada signs up, logs in and changes her account
    steps:
      - *adaSignsUp
      - { post: /api/users, json: { user: *ada }, expect: { status: 409 } }
      - {
          post: /api/users/login,
          json: { user: { <<: *ada, password: not this one } },
          expect: { status: 401 },
        }
      - { post: /api/users/login, json: { user: *ada }, expect: { json: { user: { username: ada } } } }
      - { put: /api/user, headers: *asAda, json: { user: { bio: Counts } }, expect: { status: 200 } }
      - { get: /api/user, headers: *asAda, expect: { json: { user: { bio: Counts } } } }

  - name: Only its author changes or deletes an article
    steps:
      - *adaSignsUp
      - *bobSignsUp
      - *adaPublishes
      - {
          put: '/api/articles/{{slug}}',
          headers: *asBob,
          json: { article: { body: Mine } },
          expect: { status: 403 },
        }
      - { delete: '/api/articles/{{slug}}', headers: *asBob, expect: { status: 403 } }
      - put: '/api/articles/{{slug}}'
        headers: *asAda
        json: { article: { tagList: [coffee] } }
        expect: { json: { article: { body: Hello world, tagList: [coffee] } } }
      - { get: /api/tags, expect: { json: { tags: [coffee] } } }
      - { delete: '/api/articles/{{slug}}', headers: *asAda, expect: { status: 204 } }
      - { get: '/api/articles/{{slug}}', expect: { status: 404 } }

  - name: Bob's feed has the articles of those he follows
    steps:
      - *adaSignsUp
      - *bobSignsUp
      - *adaPublishes
      - { post: /api/profiles/ada/follow, headers: *asBob, expect: { status: 200 } }
      - { get: /api/profiles/ada, headers: *asBob, expect: { json: { profile: { following: true } } } }
      - { get: /api/articles/feed, headers: *asBob, expect: { json: { articlesCount: 1 } } }
      - { delete: /api/profiles/ada/follow, headers: *asBob, expect: { status: 200 } }
      - { get: /api/articles/feed, headers: *asBob, expect: { json: { articlesCount: 0 } } }

  - name: A favorite counts once, and can be taken back
    steps:
      - *adaSignsUp
      - *bobSignsUp
      - *adaPublishes
      - &favorite
        post: '/api/articles/{{slug}}/favorite'
        headers: *asBob
        expect: { json: { article: { favorited: true, favoritesCount: 1 } } }
      - *favorite
      - { get: '/api/articles?favorited=bob', expect: { json: { articlesCount: 1 } } }
      - delete: '/api/articles/{{slug}}/favorite'
        headers: *asBob
        expect: { json: { article: { favorited: false, favoritesCount: 0 } } }

  - name: Only its author deletes a comment
    steps:
      - *adaSignsUp
      - *bobSignsUp
      - *adaPublishes
      - post: '/api/articles/{{slug}}/comments'
        headers: *asBob
        json: { comment: { body: Well said } }
        expect: { status: 201 }
        capture: { id: json.comment.id }
      - { get: '/api/articles/{{slug}}/comments', expect: { json: { comments: [{ body: Well said }] } } }
      - { delete: '/api/articles/{{slug}}/comments/{{id}}', headers: *asAda, expect: { status: 403 } }
      - { delete: '/api/articles/{{slug}}/comments/{{id}}', headers: *asBob, expect: { status: 204 } }
