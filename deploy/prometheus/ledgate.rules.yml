groups:
  - name: ledgate
    rules:
      - alert: LedgateDown
        expr: up{job="ledgate"} == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} does not answer: check its power, its network and the service"

      - alert: LedgateRestarting
        expr: resets(ledgate_uptime_seconds[15m]) >= 3
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} keeps restarting: read its log for a stuck bus"

      - alert: LedgateBusDown
        expr: ledgate_bus_up == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "Bus {{ $labels.bus }} has failed: ledgate health says why"

      # A failed bus takes all its chips with it, and has an alert of its own.
      - alert: LedgateChipDown
        expr: ledgate_chip_up == 0 and ignoring (chip) ledgate_bus_up == 1
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "Chip {{ $labels.chip }} does not answer: check its power, address pins and cable"

      - alert: LedgateLedFault
        expr: ledgate_led_fault == 1
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "The LED on output {{ $labels.output }} of chip {{ $labels.chip }} is {{ $labels.fault }}"

      # A chip that has switched its LEDs off cools, lights them, and heats up again.
      - alert: LedgateChipOverheated
        expr: max_over_time(ledgate_chip_overheated[5m]) == 1
        labels: {severity: warning}
        annotations:
          summary: "Chip {{ $labels.chip }} is too hot: lower its current or the LEDs' supply, or cool it"

      - alert: LedgateUniverseLost
        expr: ledgate_universe_lost == 1
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "Universe {{ $labels.universe }} has lost its sources: check the console and the network"

      - alert: LedgateMissingDeadlines
        expr: rate(ledgate_deadline_misses_total[5m]) / rate(ledgate_flushes_total[5m]) > 0.05
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Bus {{ $labels.bus }} cannot keep up: raise its clock, or move chips to another bus"

      - alert: LedgateOverrun
        expr: rate(ledgate_packets_dropped_total{reason="receive_buffer"}[5m]) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "The kernel drops {{ $labels.protocol }} packets: raise net.core.rmem_max, or free some CPU"

      - alert: LedgateReloadFailed
        expr: ledgate_config_reload_failed == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} refused its file and would not start with it: run ledgate check"
