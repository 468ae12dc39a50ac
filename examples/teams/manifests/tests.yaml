x-founder: &founder { email: founder@example.com, password: correct horse }
x-guest: &guest { email: guest@example.com, password: battery staple }
x-steps:
  - &signUpGuest { post: /register, json: *guest, expect: { status: 201 } }
  - &signUpFounder { post: /register, json: *founder, expect: { status: 201 } }
  - &logOut { post: /logout, expect: { status: 204 } }
  - &logInGuest { post: /login, json: *guest, expect: { status: 200 } }
  - &found { post: /teams, json: { name: Rockets }, expect: { status: 201, json: { id: 1 } } }
  - &plan {
      post: /teams/1/projects,
      json: { name: Moon },
      expect: { status: 201, json: { status: planned } },
    }

tests:
  - name: A stranger sees no team
    get: /teams
    expect: { status: 401 }
    gate: true

  - name: Projects are filtered, searched and sorted
    steps:
      - *signUpFounder
      - *found
      - *plan
      - { post: /teams/1/projects, json: { name: Mars, status: active }, expect: { status: 201 } }
      - { post: /teams/1/projects, json: { name: MARS }, expect: { status: 422 } }
      - { get: '/teams/1/projects?filter[status]=active', expect: { json: { data: [{ name: Mars }] } } }
      - {
          get: '/teams/1/projects?q=oo&include=files',
          expect: { json: { data: [{ name: Moon, files: [] }] } },
        }
      - { get: '/teams/1/projects?sort=name', expect: { json: { data: [{ name: Mars }, { name: Moon }] } } }

  - name: A deleted project can come back
    steps:
      - *signUpFounder
      - *found
      - *plan
      - { delete: /teams/1/projects/1, expect: { status: 204 } }
      - { get: /teams/1/projects, expect: { json: { meta: { total: 0 } } } }
      - { post: /teams/1/trash/1/restore, expect: { status: 200 } }
      - { patch: /teams/1/projects/1, json: { name: Moon, status: done }, expect: { json: { status: done } } }

  - name: Another team's projects are out of reach
    steps:
      - *signUpFounder
      - *found
      - *plan
      - *logOut
      - *signUpGuest
      - { post: /teams, json: { name: Boats }, expect: { status: 201, json: { id: 2 } } }
      - { get: /teams, expect: { json: { data: [{ name: Boats }] } } }
      - { get: /teams/1, expect: { status: 403 } }
      - { get: /teams/1/projects, expect: { status: 403 } }
      - { get: /teams/2/projects/1, expect: { status: 404 } }
      - { get: /teams/2/projects/1/files, expect: { status: 404 } }
      - { post: /teams/2/trash/1/restore, expect: { status: 404 } }
      - { post: /teams/2/projects, json: { name: Moon }, expect: { status: 201 } }

  - name: A member works and may leave, and only an admin manages
    steps:
      - *signUpGuest
      - *logOut
      - *signUpFounder
      - *found
      - {
          post: /teams/1/members,
          json: { email: guest@example.com },
          expect: { status: 201, json: { role: member } },
        }
      - { delete: /teams/1/members/1, expect: { status: 403 } }
      - *logOut
      - *logInGuest
      - *plan
      - { delete: /teams/1/projects/1, expect: { status: 403 } }
      - { patch: /teams/1/members/2, json: { role: admin }, expect: { status: 403 } }
      - { delete: /teams/1/members/2, expect: { status: 204 } }
      - { get: /teams/1/projects, expect: { status: 403 } }
