# Prometheus alert rules.
groups:
  - name: mongogate
    rules:
      - alert: MongogateDown
        expr: up == 0 and on (job, instance) (up{job="mongogate"} or last_over_time(mongogate_backend_up[7d]))
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.instance }} does not answer"}
      - alert: MongogateAbsent
        expr: absent(mongogate_backend_up)
        for: 5m
        labels: {severity: critical}
        annotations: {summary: "No gate reports any metrics"}
      - alert: MongogateBackendDown
        expr: mongogate_backend_up == 0
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.instance }} has no writable backend that lets it in"}
      - alert: MongogateAccessLogFailing
        expr: mongogate_audit_up == 0 or increase(mongogate_audit_lost_records_total[10m]) > 0
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.instance }} cannot write its access log"}
      - alert: MongogateAccessLogBehind
        expr: mongogate_audit_backlog_bytes > 4e6
        for: 2m
        labels: {severity: warning}
        annotations: {summary: "The access log of {{ $labels.instance }} is slowing clients down"}
      - alert: MongogateAccountsUnreadable
        expr: mongogate_accounts_up == 0
        for: 2m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.instance }} is using the last accounts that it could read"}
      - alert: MongogatePolicyNotLoaded
        expr: mongogate_policy_stale == 1
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "The policy file of {{ $labels.instance }} has a mistake and is not in force"}
      - alert: MongogateIdentityProviderDown
        expr: mongogate_identity_provider_up == 0
        for: 2m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.instance }} cannot use the identity provider {{ $labels.address }}"}
      - alert: MongogateDirectoryDown
        expr: max by (job, instance) (mongogate_identity_provider_up{kind="ldap"}) == 0
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.instance }} reaches no LDAP server: logins fail, and groups are not refreshed"}
      - alert: MongogateIdentityProviderSlow
        expr: avg_over_time(mongogate_identity_provider_response_seconds[5m]) > 1 and mongogate_identity_provider_up == 1
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "The identity provider {{ $labels.address }} is slow to answer {{ $labels.instance }}"}
      - alert: MongogatePoolExhausted
        expr: increase(mongogate_backend_pool_timeouts_total[5m]) > 0
        labels: {severity: warning}
        annotations: {summary: "Commands on {{ $labels.instance }} get no pooled connection in time"}
      - alert: MongogateNotEnforcing
        expr: mongogate_observe_mode == 1
        for: 14d
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.instance }} is still in observe mode"}
      - alert: MongogateRefusals
        expr: sum by (instance) (rate(mongogate_commands_total{verdict="denied"}[5m])) > 1
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.instance }} keeps refusing commands"}
      - alert: MongogateFailedLogins
        expr: sum by (instance) (increase(mongogate_logins_total{result="failure"}[5m])) > 50
        labels: {severity: warning}
        annotations: {summary: "Many logins are failing on {{ $labels.instance }}"}
