# yaml-language-server: $schema=../../../schemas/manifest.schema.json
auth: { model: user }

models:
  user: { table: users }

requests:
  LogIn:
    body:
      email: required|email
      password: required|max:200

# A session's requests from another origin are refused, so these routes need no `csrf`.
routes:
  - group: /login
    middleware: [{ guest: { redirectTo: account } }]
    routes:
      - get: /
        name: login
        page: Login
      - post: /
        name: logIn
        handler: account.logIn
        request: LogIn
        middleware: [{ throttle: { limit: 10, per: 1m } }]

  - group: /
    middleware: [{ auth: { redirectTo: login } }]
    routes:
      - get: /account
        name: account
        handler: account.show
      - post: /logout
        name: logOut
        handler: account.logOut
