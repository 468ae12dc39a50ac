rules:
  label: max:100
  role: in:admin,member
  status: in:planned,active,done
  projectName:
    - label
    - unique:
        { table: projects, column: name, where: { team_id: params.team }, ignore: project, ignoreCase: true }

requests:
  SaveTeam:
    body: { name: required|label }

  AddMember:
    body:
      email: required|email|lowercase|exists:users
      role: role|default:member

  ChangeMember:
    body: { role: required|role }

  CreateProject:
    body:
      name: required|projectName
      description: nullable|max:2000
      status: status|default:planned
      due: nullable|date|after_or_equal:today

  UpdateProject:
    body:
      name: filled|projectName
      description: nullable|max:2000
      status: status
      due: nullable|date

  Upload:
    body:
      file: required|mimes:png,jpg,pdf,txt|max:5mb
