# yaml-language-server: $schema=../schemas/manifest.schema.json
# `waybill test` runs these. A gate also runs before each edit goes live.

# The two users that the migrations add, as HTTP Basic sends them.
x-author: &author { Authorization: Basic YXV0aG9yQGV4YW1wbGUuY29tOnBhc3N3b3Jk }
x-reader: &reader { Authorization: Basic cmVhZGVyQGV4YW1wbGUuY29tOnBhc3N3b3Jk }

tests:
  - name: Posts are listed
    get: /posts
    expect: { status: 200, route: posts.index }
    gate: true

  - name: A stranger cannot post
    post: /posts
    json: { title: Spam, slug: spam, body: Spam }
    expect: { status: 401 }

  - name: Sign up, then look
    steps:
      - post: /users
        json: { name: New, email: new@example.com, password: long-enough }
        expect: { status: 201 }
        capture: { id: json.id }
      - get: /users/{{id}}
        expect: { json: { name: New } }

  - name: Only its author changes a post
    steps:
      - post: /posts
        headers: *author
        json: { title: Draft, slug: draft, body: Some words }
        expect: { status: 201 }
        capture: { url: header.Location }
      - patch: '{{url}}'
        headers: *reader
        json: { title: Mine now }
        expect: { status: 403 }
      - delete: '{{url}}'
        headers: *author
        expect: { status: 204 }
      - get: '{{url}}'
        expect: { status: 404 }
