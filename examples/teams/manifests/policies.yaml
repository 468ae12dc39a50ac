# An edit that breaks one of these is rejected, and the old routes keep answering.
policies:
  teams-need-a-login:
    under: /teams
    middleware: auth

  a-team-is-for-its-members:
    under: /teams/{team}
    authorized: true

  writes-are-validated:
    under: /teams
    methods: [POST, PUT, PATCH]
    validated: true
    except: projects.restore
