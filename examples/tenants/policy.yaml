# One login for the whole application. Each command names its tenant, and reaches that tenant's rows alone.
roles:
  - role: app
    db: shop
    privileges:
      - resource: {db: shop, collection: ""}
        actions: [find, insert, update, remove, changeStream, createCollection, createIndex]
        rows: {tenant: {$context: tenant}}
        stamp: true
        mask: {card: last4}

users:
  - {user: app, db: shop, passwordEnv: APP_PASSWORD, roles: [app]}
