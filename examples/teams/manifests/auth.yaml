auth: { model: user }

models:
  user: { table: users }

middlewareGroups:
  # One budget for all routes that take a password or send a link. A right password does not use it up.
  authAttempts: [{ throttle: { limit: 10, per: 1m, key: auth } }]
  failedLogins: [{ throttle: { limit: 10, per: 1m, key: auth, count: failures } }]

requests:
  SignUp:
    body:
      email: required|email
      password: required|between:8,200
  LogIn:
    body:
      email: required|max:255
      password: required|max:200

routes:
  - group: /
    name: auth
    routes:
      - {
          post: /register,
          name: register,
          handler: auth.register,
          request: SignUp,
          middleware: [authAttempts, guest],
        }
      - { post: /login, name: login, handler: auth.login, request: LogIn, middleware: [failedLogins, guest] }
      - {
          post: /tokens,
          name: createToken,
          handler: auth.createToken,
          request: LogIn,
          middleware: failedLogins,
        }

      - group: /
        middleware: [{ auth: { via: [token, session] } }]
        routes:
          - { get: /me, name: me, handler: auth.me }
          - { post: /logout, name: logout, handler: auth.logout }

      - post: /forgot-password
        name: forgotPassword
        handler: auth.forgotPassword
        middleware: authAttempts
        request: { body: { email: required|email } }

      - group: /reset-password/{user}
        middleware:
          [authAttempts, signed, { headers: { Cache-Control: no-store, Referrer-Policy: same-origin } }]
        authorize: auth.linkIsUnused
        routes:
          - { get: /, name: resetForm, handler: auth.resetForm }
          - post: /
            name: resetPassword
            handler: auth.resetPassword
            request: { body: { password: 'required|between:8,200' } }
