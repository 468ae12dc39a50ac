# yaml-language-server: $schema=../../../schemas/manifest.schema.json
globalMiddleware:
  - logger
  - cors: { origin: '*' }
  - issuer: { secret: '${JWT_SECRET}', days: 30 }

middlewareGroups:
  signedIn:
    - jwt: { secret: '${JWT_SECRET}', scheme: Token }
    - viewer
  maybeSignedIn:
    - jwt: { secret: '${JWT_SECRET}', scheme: Token, optional: true }
    - viewer
