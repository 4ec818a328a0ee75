# Alerts for a timefleet fleet, as a plain Prometheus rule file. The chart makes its PrometheusRule from it.
# They expect the jobs timefleet-agent and timefleet-controller, and the name of the node in `instance`.
groups:
  - name: timefleet-clocks
    rules:
      - alert: TimefleetUnsynchronised
        expr: timefleet_agent_synchronised == 0 unless timefleet_agent_holdover == 1
        for: 10m
        labels: { severity: critical }
        annotations:
          summary: '{{ $labels.instance }} is not synchronised.'
          description: Its clock runs free. timefleet status says why.

      - alert: TimefleetHoldover
        expr: timefleet_agent_holdover == 1
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: '{{ $labels.instance }} is in holdover.'
          description: It has lost its sources. Its clock drifts, and so do its clients. timefleet doctor says why.

      - alert: TimefleetErrorBoundHigh
        expr: timefleet_agent_clock_error_bound_seconds > 0.1
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: The clock of {{ $labels.instance }} may be wrong by {{ $value | humanizeDuration }}.
          description: Its sources are distant, noisy or silent, it is still slewing, or the daemon only observes it.

      - alert: TimefleetSourceUnreachable
        expr: timefleet_agent_source_reach_ratio == 0
        for: 30m
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.instance }} gets no answer from {{ $labels.source }}.'
          description: Check the name, the firewall and the access rules of the server.

      - alert: TimefleetNoReachableSource
        expr: max without (source, address) (timefleet_agent_source_reach_ratio) == 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: '{{ $labels.instance }} reaches none of its sources.'
          description: It keeps time from its own oscillator.

      - alert: TimefleetAgentProblems
        expr: timefleet_agent_problems > 0
        for: 30m
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.instance }} reports a problem.'
          description: timefleet status names it.

      - alert: TimefleetAgentDown
        expr: up{job="timefleet-agent"} == 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: The agent on {{ $labels.instance }} does not answer.
          description: If it does not run, nothing keeps the time of that node.

  - name: timefleet-rollouts
    rules:
      - alert: TimefleetRevisionRejected
        expr: timefleet_agent_rejection_info == 1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.instance }} refused a revision: {{ $labels.reason }}.'
          description: It keeps time on the revision that it had. Fix or revert the policy.

      - alert: TimefleetRolloutHalted
        expr: timefleet_controller_halted_rollouts > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: 'A rollout has halted: {{ $labels.reason }}.'
          description: Changed nodes are put back. Fix or revert the policy.

      - alert: TimefleetRolloutStalled
        expr: timefleet_controller_fleet_phase{phase="progressing"} == 1
        for: 1h
        labels: { severity: warning }
        annotations:
          summary: A rollout has been under way for an hour.
          description: timefleet status shows the nodes that it waits for.

      - alert: TimefleetNodesNotCurrent
        expr: timefleet_controller_nodes{phase=~"frozen|failed"} > 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: Nodes are {{ $labels.phase }}, and do not follow the policy.
          description: The policy does not compile for them, or they did not take their revision.

      - alert: TimefleetNodesUnhealthy
        expr: timefleet_controller_nodes{phase="unhealthy"} > 0 or timefleet_reconcile_hosts{phase="unhealthy"} > 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: Nodes follow the policy, and their clocks are not synchronised within its maxError.
          description: The cause may be a local reference that has lost its sources, or two of them. timefleet status names it.

      - alert: TimefleetCommitNotApplied
        expr: timefleet_reconcile_state{state="applied"} == 0 or timefleet_reconcile_git_up == 0
        for: 1h
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.instance }} cannot bring the fleet in line with its repository.'
          description: The status.json of timefleet reconcile says why.

      # A pod that is gone has no `up` at all, and neither has a fleet that needs no controller.
      - alert: TimefleetControllerDown
        expr: |-
          group without (instance, pod) (last_over_time(up{job="timefleet-controller"}[6h]))
          unless group without (instance, pod) (up{job="timefleet-controller"} == 1)
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: No controller answers.
          description: Nodes keep time, but no policy is rolled out and no key rotates.

  - name: timefleet-nts
    rules:
      - alert: TimefleetKeyRotationOverdue
        expr: time() - timefleet_agent_ring_stale_timestamp_seconds > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: The ring {{ $labels.ring }} on {{ $labels.instance }} is a whole interval late.
          description: No controller reaches it. After a restart it serves no NTS until one does.

      - alert: TimefleetRingMembersBehind
        expr: timefleet_controller_ring_members_behind{standing=~"silent|failing"} > 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: Members of the ring {{ $labels.ring }} are {{ $labels.standing }}.
          description: Rotation goes on without them, so they will refuse the cookies of the others.

      - alert: TimefleetCertificateExpiring
        expr: timefleet_agent_certificate_expiry_timestamp_seconds - time() < 14 * 86400
        for: 1h
        labels: { severity: warning }
        annotations:
          summary: The certificate for {{ $labels.name }} on {{ $labels.instance }} has under 14 days left.
          description: Renew it, or find out why the renewed one has not reached the node.

      - alert: TimefleetCertificateExpired
        expr: timefleet_agent_certificate_expiry_timestamp_seconds - time() < 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: The certificate for {{ $labels.name }} on {{ $labels.instance }} has expired.
          description: Clients can make no new key exchange.

      - alert: TimefleetServerNtsNaks
        expr: rate(timefleet_agent_server_nts_naks_total[10m]) > 0.01 * rate(timefleet_agent_server_requests_total[10m])
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.instance }} refuses the cookies of over 1% of its requests.'
          description: Its keys differ from those of the NTS-KE servers, or were replaced.

      - alert: TimefleetClientNtsNaks
        expr: increase(timefleet_agent_source_nts_naks_total[1h]) > 2
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.source }} keeps refusing the cookies of {{ $labels.instance }}.'
          description: That server does not have the keys of the NTS-KE server that names it.
