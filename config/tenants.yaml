# Two tenants who share one collection, and each see only their own orders. `mongogate demo` runs with this too.
# docs/extended-roles.md explains the keys.

roles:
  - role: tenant
    db: shop
    privileges:
      - resource: {db: shop, collection: orders}
        actions: [find, insert, update]
        rows: {tenant: {$user: customData.tenant}}
        hide: [margin]

users:
  # These passwords are public.
  - {user: acme, db: shop, password: acme-secret, roles: [tenant], customData: {tenant: acme}}
  - {user: globex, db: shop, password: globex-secret, roles: [tenant], customData: {tenant: globex}}
