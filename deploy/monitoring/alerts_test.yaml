# Run by: promtool test rules alerts_test.yaml
rule_files: [alerts.yaml]
tests:
  - name: one router is lost, and then the other
    interval: 1m
    input_series:
      - {series: 'gnmi2snmp_target_up{job="gnmi2snmp", instance="a", target="r1"}', values: 0x30}
      - {series: 'gnmi2snmp_target_up{job="gnmi2snmp", instance="a", target="r2"}', values: 1x10 0x20}
      - {series: 'gnmi2snmp_target_reconnects_total{job="gnmi2snmp", instance="a", target="r1"}', values: 0+1x30}
    alert_rule_test:
      - alertname: Gnmi2snmpRouterLost
        eval_time: 4m
        exp_alerts: []
      - alertname: Gnmi2snmpRouterLost
        eval_time: 6m
        exp_alerts:
          - exp_labels: {job: gnmi2snmp, instance: a, severity: warning, target: r1}
            exp_annotations: {summary: "Gateway a has no data from r1."}
      - alertname: Gnmi2snmpAllRoutersLost
        eval_time: 6m
        exp_alerts: []
      - alertname: Gnmi2snmpAllRoutersLost
        eval_time: 20m
        exp_alerts:
          - exp_labels: {job: gnmi2snmp, instance: a, severity: critical}
            exp_annotations: {summary: "Gateway a has data from no router."}
      - alertname: Gnmi2snmpRouterLost
        eval_time: 20m
        exp_alerts: []
      - alertname: Gnmi2snmpRouterFlapping
        eval_time: 20m
        exp_alerts: []

  - name: one router loses a feed, and another is lost
    interval: 1m
    input_series:
      - {series: 'gnmi2snmp_target_up{job="gnmi2snmp", instance="a", target="r1"}', values: 1x20}
      - {series: 'gnmi2snmp_target_up{job="gnmi2snmp", instance="a", target="r2"}', values: 0x20}
      - {series: 'gnmi2snmp_target_feed_up{job="gnmi2snmp", instance="a", target="r1", feed="interfaces"}', values: 0x20}
      - {series: 'gnmi2snmp_target_feed_up{job="gnmi2snmp", instance="a", target="r2", feed="interfaces"}', values: 0x20}
    alert_rule_test:
      - alertname: Gnmi2snmpFeedLost
        eval_time: 16m
        exp_alerts:
          - exp_labels: {job: gnmi2snmp, instance: a, severity: warning, target: r1, feed: interfaces}
            exp_annotations: {summary: "Gateway a has no interfaces from r1."}

  - name: a router comes and goes
    interval: 1m
    input_series:
      - {series: 'gnmi2snmp_target_up{job="gnmi2snmp", instance="a", target="r1"}', values: 1 0 1 0 1 0 1 0 1}
      - {series: 'gnmi2snmp_target_reconnects_total{job="gnmi2snmp", instance="a", target="r1"}', values: 0+1x8}
    alert_rule_test:
      - alertname: Gnmi2snmpRouterFlapping
        eval_time: 2m
        exp_alerts: []
      - alertname: Gnmi2snmpRouterFlapping
        eval_time: 8m
        exp_alerts:
          - exp_labels: {job: gnmi2snmp, instance: a, severity: warning, target: r1}
            exp_annotations: {summary: "The gNMI session from a to r1 keeps breaking."}

  - name: the gateway is in trouble
    interval: 1m
    input_series:
      - {series: 'up{job="gnmi2snmp", instance="a"}', values: 1x20 0x10}
      - {series: 'gnmi2snmp_config_ok{job="gnmi2snmp", instance="a"}', values: 0x20}
      - {series: 'gnmi2snmp_inventory_ok{job="gnmi2snmp", instance="a"}', values: 0x20}
      - {series: 'process_open_fds{job="gnmi2snmp", instance="a"}', values: 900x20}
      - {series: 'process_max_fds{job="gnmi2snmp", instance="a"}', values: 1024x20}
    alert_rule_test:
      - alertname: Gnmi2snmpDown
        eval_time: 20m
        exp_alerts: []
      - alertname: Gnmi2snmpDown
        eval_time: 25m
        exp_alerts:
          - exp_labels: {job: gnmi2snmp, instance: a, severity: critical}
            exp_annotations: {summary: "Gateway a cannot be scraped."}
      - alertname: Gnmi2snmpConfigRefused
        eval_time: 6m
        exp_alerts:
          - exp_labels: {job: gnmi2snmp, instance: a, severity: warning}
            exp_annotations: {summary: "Gateway a refused its config, and may not start with it."}
      - alertname: Gnmi2snmpInventoryRefused
        eval_time: 6m
        exp_alerts: []
      - alertname: Gnmi2snmpInventoryRefused
        eval_time: 16m
        exp_alerts:
          - exp_labels: {job: gnmi2snmp, instance: a, severity: warning}
            exp_annotations: {summary: "Gateway a is running on an old inventory."}
      - alertname: Gnmi2snmpFileLimit
        eval_time: 6m
        exp_alerts:
          - exp_labels: {job: gnmi2snmp, instance: a, severity: warning}
            exp_annotations: {summary: "Gateway a is near its limit of open files."}

  - name: the disk is full for a while
    interval: 1m
    input_series:
      - {series: 'gnmi2snmp_state_ok{job="gnmi2snmp", instance="a"}', values: 1 0x10 1x10}
    alert_rule_test:
      - alertname: Gnmi2snmpStateNotSaved
        eval_time: 8m
        exp_alerts:
          - exp_labels: {job: gnmi2snmp, instance: a, severity: warning}
            exp_annotations: {summary: "Gateway a cannot save its state, so a restart could lose notifications."}
      - alertname: Gnmi2snmpStateNotSaved
        eval_time: 15m
        exp_alerts: []

  - name: messages are lost or refused
    interval: 1m
    input_series:
      - {series: 'gnmi2snmp_notifications_failed_total{job="gnmi2snmp", instance="a", destination="nms"}', values: 0x5 1x35}
      - {series: 'gnmi2snmp_notifications_dropped_total{job="gnmi2snmp", instance="a", destination="nms"}', values: 0x40}
      - {series: 'gnmi2snmp_snmp_errors_total{job="gnmi2snmp", instance="a", reason="shed"}', values: 0x5 9x35}
      - {series: 'gnmi2snmp_snmp_errors_total{job="gnmi2snmp", instance="a", reason="wrong_digest"}', values: 0+1x40}
      - {series: 'gnmi2snmp_snmp_errors_total{job="gnmi2snmp", instance="a", reason="unknown_engine_id"}', values: 0+9x40}
    alert_rule_test:
      - alertname: Gnmi2snmpNotificationsLost
        eval_time: 8m
        exp_alerts:
          - exp_labels: {job: gnmi2snmp, instance: a, severity: warning, destination: nms}
            exp_annotations: {summary: "Notifications from a did not reach nms."}
      - alertname: Gnmi2snmpNotificationsLost
        eval_time: 30m
        exp_alerts: []
      - alertname: Gnmi2snmpRequestsDropped
        eval_time: 8m
        exp_alerts:
          - exp_labels: {job: gnmi2snmp, instance: a, severity: warning, reason: shed}
            exp_annotations: {summary: "Gateway a dropped SNMP requests: shed."}
      - alertname: Gnmi2snmpBadCredentials
        eval_time: 35m
        exp_alerts:
          - exp_labels: {job: gnmi2snmp, instance: a, severity: info, reason: wrong_digest}
            exp_annotations: {summary: "Gateway a keeps refusing a manager: wrong_digest."}

  - name: a router's own agent is lost
    interval: 1m
    input_series:
      - {series: 'gnmi2snmp_target_agent_up{job="gnmi2snmp", instance="a", target="r1"}', values: 0x10}
    alert_rule_test:
      - alertname: Gnmi2snmpOwnAgentLost
        eval_time: 6m
        exp_alerts:
          - exp_labels: {job: gnmi2snmp, instance: a, severity: warning, target: r1}
            exp_annotations: {summary: "Gateway a gets no reply from the SNMP agent of r1."}

  - name: a cluster's lasting faults, and not those of a takeover
    interval: 1m
    input_series:
      - {series: 'gnmi2snmp_cluster_degraded{job="gnmi2snmp", instance="a"}', values: 1x20}
      - {series: 'gnmi2snmp_cluster_degraded{job="gnmi2snmp", instance="b"}', values: 0x14 1 0x4}
      - {series: 'gnmi2snmp_cluster_members_unreachable{job="gnmi2snmp", instance="a"}', values: 1x20}
      - {series: 'gnmi2snmp_cluster_members_unreachable{job="gnmi2snmp", instance="b"}', values: 0x14 1 0x4}
      - {series: 'gnmi2snmp_cluster_members{job="gnmi2snmp", instance="a"}', values: 1x20}
      - {series: 'gnmi2snmp_cluster_members{job="gnmi2snmp", instance="b"}', values: 3x20}
      - {series: 'gnmi2snmp_cluster_replicas{job="gnmi2snmp", instance="a"}', values: 2x20}
      - {series: 'gnmi2snmp_cluster_replicas{job="gnmi2snmp", instance="b"}', values: 2x20}
      - {series: 'gnmi2snmp_cluster_routers_short_of_owners{job="gnmi2snmp", instance="a"}', values: 0x20}
      - {series: 'gnmi2snmp_cluster_routers_short_of_owners{job="gnmi2snmp", instance="b"}', values: 0x14 5 0x4}
      - {series: 'gnmi2snmp_cluster_routers_without_notifier{job="gnmi2snmp", instance="a"}', values: 1x20}
      - {series: 'gnmi2snmp_cluster_routers_without_notifier{job="gnmi2snmp", instance="b"}', values: 0x14 5 0x4}
      - {series: 'gnmi2snmp_cluster_requests_unanswered_total{job="gnmi2snmp", instance="a"}', values: 0+3x20}
      - {series: 'gnmi2snmp_cluster_requests_unanswered_total{job="gnmi2snmp", instance="b"}', values: 0x12 3x7}
    alert_rule_test:
      - alertname: Gnmi2snmpClusterDegraded
        eval_time: 15m
        exp_alerts:
          - exp_labels: {job: gnmi2snmp, instance: a, severity: warning}
            exp_annotations: {summary: "Gateway a cannot use etcd, and may repeat notifications."}
      - alertname: Gnmi2snmpMemberUnreachable
        eval_time: 15m
        exp_alerts:
          - exp_labels: {job: gnmi2snmp, instance: a, severity: warning}
            exp_annotations: {summary: "Gateway a cannot reach another member."}
      - alertname: Gnmi2snmpOwnersMissing
        eval_time: 15m
        exp_alerts:
          - exp_labels: {job: gnmi2snmp, instance: a, severity: warning}
            exp_annotations: {summary: "Gateway a sees routers that too few members stream."}
      - alertname: Gnmi2snmpNotifierMissing
        eval_time: 15m
        exp_alerts:
          - exp_labels: {job: gnmi2snmp, instance: a, severity: critical}
            exp_annotations: {summary: "Gateway a sees routers that no member notifies for."}
      - alertname: Gnmi2snmpForwardingFails
        eval_time: 15m
        exp_alerts:
          - exp_labels: {job: gnmi2snmp, instance: a, severity: warning}
            exp_annotations: {summary: "Gateway a keeps finding no member that answers a request."}
