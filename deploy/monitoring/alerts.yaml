# Prometheus alert rules for the gateway, scraped as the job "gnmi2snmp". BGP sessions
# are left to the NMS.
groups:
  - name: gnmi2snmp
    rules:
      - alert: Gnmi2snmpDown
        expr: up{job="gnmi2snmp"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "Gateway {{ $labels.instance }} cannot be scraped."

      - alert: Gnmi2snmpAllRoutersLost
        expr: max without (target) (gnmi2snmp_target_up) == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "Gateway {{ $labels.instance }} has data from no router."

      # Silent when all are lost, so that one cause is not thousands of alerts.
      - alert: Gnmi2snmpRouterLost
        expr: gnmi2snmp_target_up == 0 and ignoring (target) max without (target) (gnmi2snmp_target_up) == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Gateway {{ $labels.instance }} has no data from {{ $labels.target }}."

      # A router that is lost as a whole has its own alert.
      - alert: Gnmi2snmpFeedLost
        expr: gnmi2snmp_target_feed_up == 0 and ignoring (feed) gnmi2snmp_target_up == 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "Gateway {{ $labels.instance }} has no {{ $labels.feed }} from {{ $labels.target }}."

      # A router that stays lost also reconnects, and has its own alert.
      - alert: Gnmi2snmpRouterFlapping
        expr: increase(gnmi2snmp_target_reconnects_total[30m]) > 5 and changes(gnmi2snmp_target_up[30m]) > 4
        labels: {severity: warning}
        annotations:
          summary: "The gNMI session from {{ $labels.instance }} to {{ $labels.target }} keeps breaking."

      - alert: Gnmi2snmpConfigRefused
        expr: gnmi2snmp_config_ok == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Gateway {{ $labels.instance }} refused its config, and may not start with it."

      - alert: Gnmi2snmpInventoryRefused
        expr: gnmi2snmp_inventory_ok == 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "Gateway {{ $labels.instance }} is running on an old inventory."

      - alert: Gnmi2snmpStateNotSaved
        expr: gnmi2snmp_state_ok == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Gateway {{ $labels.instance }} cannot save its state, so a restart could lose notifications."

      - alert: Gnmi2snmpNotificationsLost
        expr: increase(gnmi2snmp_notifications_failed_total[15m]) + increase(gnmi2snmp_notifications_dropped_total[15m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "Notifications from {{ $labels.instance }} did not reach {{ $labels.destination }}."

      - alert: Gnmi2snmpRequestsDropped
        expr: increase(gnmi2snmp_snmp_errors_total{reason=~"shed|panic"}[15m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "Gateway {{ $labels.instance }} dropped SNMP requests: {{ $labels.reason }}."

      - alert: Gnmi2snmpOwnAgentLost
        expr: gnmi2snmp_target_agent_up == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Gateway {{ $labels.instance }} gets no reply from the SNMP agent of {{ $labels.target }}."

      - alert: Gnmi2snmpBadCredentials
        expr: rate(gnmi2snmp_snmp_errors_total{reason=~"bad_community_name|unknown_user|wrong_digest|source_refused"}[10m]) > 0
        for: 30m
        labels: {severity: info}
        annotations:
          summary: "Gateway {{ $labels.instance }} keeps refusing a manager: {{ $labels.reason }}."

      - alert: Gnmi2snmpClusterDegraded
        expr: gnmi2snmp_cluster_degraded == 1
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "Gateway {{ $labels.instance }} cannot use etcd, and may repeat notifications."

      - alert: Gnmi2snmpMemberUnreachable
        expr: gnmi2snmp_cluster_members_unreachable > 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "Gateway {{ $labels.instance }} cannot reach another member."

      - alert: Gnmi2snmpOwnersMissing
        expr: gnmi2snmp_cluster_routers_short_of_owners > 0 or gnmi2snmp_cluster_members < gnmi2snmp_cluster_replicas
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Gateway {{ $labels.instance }} sees routers that too few members stream."

      - alert: Gnmi2snmpNotifierMissing
        expr: gnmi2snmp_cluster_routers_without_notifier > 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "Gateway {{ $labels.instance }} sees routers that no member notifies for."

      - alert: Gnmi2snmpForwardingFails
        expr: rate(gnmi2snmp_cluster_requests_unanswered_total[5m]) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Gateway {{ $labels.instance }} keeps finding no member that answers a request."

      - alert: Gnmi2snmpFileLimit
        expr: process_open_fds{job="gnmi2snmp"} / process_max_fds > 0.8
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Gateway {{ $labels.instance }} is near its limit of open files."
