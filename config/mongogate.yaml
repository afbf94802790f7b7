# Settings for `mongogate serve --config mongogate.yaml`. Flags and MONGOGATE_* variables override them.
# Relative paths start from this folder.

# Where clients connect.
listen: 127.0.0.1:27018

# The deployment to guard, or embedded for an in-memory look-alike. Required.
backend: mongodb://127.0.0.1:27017

# Clients share at most this many connections to each member. With 0, each has its own.
# backend-pool: 0

# How long a command waits for one of those.
# backend-pool-wait: 10s

# With 4.4, drivers that have dropped 4.2 work with a 4.2 backend.
# present-version: "4.4"

# Roles and users. It reloads when it changes.
policy: policy.yaml

# Where the user and role commands keep accounts.
# accounts: local

# Holds the local account store and, by default, the access log.
# state-dir: ./mongogate-state

# observe forwards what enforce would refuse, and logs it.
# mode: enforce

# Whether a loopback client may create the first user.
# localhost-exception: on

# What happens to a $where that cannot be kept apart from other users' JavaScript.
# shared-javascript: refuse

# The secret of hash masks, which all gates must share. By default the gate makes one in its state folder.
# mask-key: /etc/mongogate/mask.key

# Serves /metrics, /healthz and /readyz.
# admin-listen: 127.0.0.1:9216

# What is logged. denied keeps refusals, logins and account changes.
# audit: all

# Of the allowed commands, only those whose records match it are logged.
# audit-filter: '{"param.ns": /^hr\./}'

# The access log, or - for standard output. Default: audit.jsonl in the state folder.
# audit-log: /var/log/mongogate/audit.jsonl

# How much of each command's arguments is logged.
# audit-args: none

# A secret. With it, a failed login logs a name that no account has only as a keyed hash.
# audit-name-key: audit-name.key

# The size at which the log is rotated.
# audit-max-size: 100MiB

# How many rotated logs are kept. With audit-keep-for, the default is no limit.
# audit-keep: 10

# How long a rotated log is kept.
# audit-keep-for: 400d

# Whether rotated logs are gzipped.
# audit-compress: off

# Whether a connection's heartbeats get one record, when it closes.
# audit-fold-heartbeats: off

# An Ed25519 private key in PEM. With it, the log is sealed, and verify can check it.
# audit-key: audit.key

# Whether a write waits until a record of it is on disk.
# audit-sync: off

# What happens to commands while the log cannot be written.
# audit-failure: refuse

# PEM certificate chain; turns on TLS toward clients. It reloads when it changes.
# tls-cert: server.pem

# PEM private key. Default: the certificate's file.
# tls-key: server.key

# PEM authorities; turns on client certificates and MONGODB-X509.
# tls-ca: clients-ca.pem

# Whether clients must show a certificate.
# tls-client-certs: optional

# Says that TLS ends in front of the gate, so that OIDC and LDAP logins are taken without it.
# tls-in-front: off

# A replica set as one mongos, or with a port for each member.
# topology: router

# For members: the host and first port that clients dial. Default: as listened on.
# advertise: gate.example.org:27018

# For members: the members in the order of their ports. Default: by name.
# members: [db1:27017, db2:27017, db3:27017]

# Balancers, whose connections must begin with a PROXY protocol header.
# proxy-protocol-from: [10.0.0.0/24]

# The largest message after login, compressed or unpacked.
# max-message-size: 48000000

# The largest message before login, compressed or unpacked.
# max-message-size-before-login: 64KiB

# How deep the parts of a command that the gate reads may nest.
# max-nesting: 200

# Client connections in all.
# max-connections: 30000

# Client connections from one address.
# max-connections-per-address: 15000

# For unfinished frames and unread replies. Default: 40% of direct memory, up to 1GiB.
# max-buffer-memory: 100MiB

# Open cursors. Beyond it, the oldest of the user with the most are killed.
# max-cursors: 100000

# How long a client may take over a frame once it has begun.
# frame-deadline: 60s

# The longest wait before a login is checked, after repeated failures.
# login-backoff: 2s

# How long the gate serves on after SIGTERM, with /readyz failing, for a balancer to move away.
# shutdown-drain: 10s

# How long running commands get after that.
# shutdown-grace: 20s

# Event loops. Default: one for each processor.
# threads: 2
