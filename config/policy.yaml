# A sample policy for a database named shop. `mongogate demo` runs with it.
# Check your own with `mongogate check policy.yaml`; docs/policy.md has the format.

roles:
  # Roles have the fields of MongoDB's system.roles. An empty collection name means every normal collection.
  - role: orderReader
    db: shop
    privileges:
      - resource: {db: shop, collection: orders}
        actions: [find]

  - role: orderTaker
    db: shop
    roles: [orderReader]
    privileges:
      - resource: {db: shop, collection: orders}
        actions: [insert, update]
      - resource: {db: shop, collection: customers}
        actions: [find]

users:
  # These passwords are public. In your own policy use passwordEnv, passwordFile,
  # or the credentials that `mongogate passwd` prints.
  - user: analyst
    db: shop
    password: analyst-secret
    roles: [orderReader]

  - user: checkout
    db: shop
    password: checkout-secret
    roles: [orderTaker]

  - user: owner
    db: shop
    password: owner-secret
    roles: [dbOwner]

# Clients from a network that do not log in can act as a user:
# trust:
#   - {network: 10.1.0.0/16, user: analyst, db: shop}
