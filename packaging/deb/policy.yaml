# Roles and users. With none, nobody can log in, read or write.
# /usr/share/doc/mongogate/docs/policy.md has the format. Check a change with `mongogate check`.
roles: []
users: []
