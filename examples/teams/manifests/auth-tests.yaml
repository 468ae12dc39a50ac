x-ann: &ann { email: ann@example.com, password: correct horse }

tests:
  - name: A stranger is nobody
    get: /me
    expect: { status: 401 }
    gate: true

  - name: Sign up, log out and log in
    steps:
      - { post: /register, json: *ann, expect: { status: 201, json: { email: ann@example.com } } }
      - { post: /logout, expect: { status: 204 } }
      - { get: /me, expect: { status: 401 } }
      - { post: /login, json: { <<: *ann, password: wrong horse }, expect: { status: 422 } }
      - { post: /login, json: *ann, expect: { status: 200 } }
      - { get: /me, expect: { json: { email: ann@example.com } } }

  - name: A token works until it logs out
    steps:
      - { post: /register, json: *ann, expect: { status: 201 } }
      - { post: /logout, expect: { status: 204 } }
      - { post: /tokens, json: *ann, expect: { status: 201 }, capture: { token: json.token } }
      - { get: /me, headers: &token { Authorization: 'Bearer {{token}}' }, expect: { status: 200 } }
      - { post: /logout, headers: *token, expect: { status: 204 } }
      - { get: /me, headers: *token, expect: { status: 401 } }

  - name: A reset tells nobody who has an account, and needs its link
    steps:
      - { post: /register, json: *ann, expect: { status: 201 }, capture: { id: json.id } }
      - { post: /forgot-password, json: { email: ann@example.com }, expect: { status: 202 } }
      - { post: /forgot-password, json: { email: nobody@example.com }, expect: { status: 202 } }
      - { get: '/reset-password/{{id}}', expect: { status: 403 } }
      - { post: '/reset-password/{{id}}', json: { password: taken over }, expect: { status: 403 } }
