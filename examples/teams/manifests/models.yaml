models:
  team:
    table: teams
    timestamps: true
    softDeletes: true
    relations:
      members: { hasMany: member }
  member:
    table: members
    timestamps: true
    relations:
      user: { belongsTo: user }
  project:
    table: projects
    timestamps: true
    softDeletes: true
    relations:
      files: { hasMany: file }
  file: { table: files, timestamps: true, hidden: stored_as }
