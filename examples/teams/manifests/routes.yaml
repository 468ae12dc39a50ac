# `teams.isMember` leaves the caller's membership in `state.member`, where these find the role.
x-admin: &admin { value: state.member.role, in: [owner, admin] }
x-owner: &owner { value: state.member.role, in: owner }
x-not-the-owner: &notTheOwner { value: params.member.role, in: [admin, member] }

routes:
  - get: /docs/{*path?}
    summary: The API reference
    openapi: { title: Teams }

  - group: /teams
    middleware: [{ auth: { via: [token, session] } }]
    routes:
      - resource: /
        model: team
        tags: Teams
        requests: { store: SaveTeam, update: SaveTeam }
        list: { include: members }
        actions:
          index: { handler: teams.index, summary: List my teams, responses: { 200: { page: team } } }
          store: { handler: teams.store, summary: Found a team, responses: { 201: { model: team } } }
          show: { authorize: teams.isMember }
          update: { authorize: [teams.isMember, *admin] }
          destroy: { authorize: [teams.isMember, *owner] }

      - group: /{team}
        authorize: teams.isMember
        routes:
          - resource: /members
            model: member
            tags: Members
            scope: { team_id: params.team }
            requests: { store: AddMember, update: ChangeMember }
            list: { filter: role, include: user }
            actions:
              store: { handler: teams.addMember, authorize: *admin, responses: { 201: { model: member } } }
              update: { authorize: [*admin, *notTheOwner] }
              destroy:
                authorize:
                  - *notTheOwner
                  - anyOf: [*admin, { value: params.member.user_id, sameAs: user.id }]

          - resource: /projects
            model: project
            tags: Projects
            scope: { team_id: params.team }
            requests: { store: CreateProject, update: UpdateProject }
            list:
              filter: [status, due, created_at]
              search: [name, description]
              sort: [name, due, created_at]
              include: files
            actions:
              destroy: { authorize: *admin }

          - post: /trash/{id}/restore
            name: projects.restore
            summary: Bring a deleted project back
            tags: Projects
            handler: projects.restore
            authorize: *admin
            params: { id: i32 }
            responses: { 200: { model: project } }

          - group: /projects/{project}/files
            tags: Files
            params:
              project: { scope: { team_id: team } }
              file: { scope: { project_id: project } }
            routes:
              - resource: /
                model: file
                except: update
                bodyLimit: 6mb
                requests: { store: Upload }
                list: { search: name, sort: [name, size] }
                actions:
                  store: { handler: files.store, responses: { 201: { model: file } } }
                  destroy: { handler: files.destroy, responses: { 204: {} } }
              - get: /{file}/content
                name: files.download
                summary: Download a file
                handler: files.download
                responses: { 200: { type: application/octet-stream } }
