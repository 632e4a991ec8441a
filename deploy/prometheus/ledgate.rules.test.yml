# promtool test rules ledgate.rules.test.yml
rule_files: [ledgate.rules.yml]

tests:
  - name: one missed scrape is forgiven, and other jobs are ignored
    interval: 1m
    input_series:
      - {series: 'up{job="ledgate", instance="a"}', values: 1 0 1 0 0 1}
      - {series: 'up{job="node", instance="a"}', values: 0x5}
    alert_rule_test:
      - {alertname: LedgateDown, eval_time: 1m}
      - alertname: LedgateDown
        eval_time: 4m
        exp_alerts:
          - exp_labels: {severity: critical, job: ledgate, instance: a}
            exp_annotations:
              summary: "a does not answer: check its power, its network and the service"
      - {alertname: LedgateDown, eval_time: 5m}

  - name: two restarts are forgiven
    interval: 1m
    input_series:
      - {series: 'ledgate_uptime_seconds{instance="a"}', values: 600 9 69 8 68 7+60x20}
    alert_rule_test:
      - {alertname: LedgateRestarting, eval_time: 4m}
      - alertname: LedgateRestarting
        eval_time: 5m
        exp_alerts:
          - exp_labels: {severity: critical, instance: a}
            exp_annotations:
              summary: "a keeps restarting: read its log for a stuck bus"
      - {alertname: LedgateRestarting, eval_time: 20m}

  - name: a bus that recovers at once is forgiven
    interval: 1m
    input_series:
      - {series: 'ledgate_bus_up{bus="wall"}', values: 1 0 1 0 0 1}
    alert_rule_test:
      - {alertname: LedgateBusDown, eval_time: 1m}
      - alertname: LedgateBusDown
        eval_time: 4m
        exp_alerts:
          - exp_labels: {severity: critical, bus: wall}
            exp_annotations:
              summary: "Bus wall has failed: ledgate health says why"
      - {alertname: LedgateBusDown, eval_time: 5m}

  - name: the chips of a failed bus stay quiet
    interval: 1m
    input_series:
      - {series: 'ledgate_bus_up{bus="wall"}', values: 1x3}
      - {series: 'ledgate_chip_up{bus="wall", chip="a"}', values: 1 0 0 1}
      - {series: 'ledgate_chip_up{bus="wall", chip="b"}', values: 1x3}
      - {series: 'ledgate_bus_up{bus="bar"}', values: 0x3}
      - {series: 'ledgate_chip_up{bus="bar", chip="c"}', values: 0x3}
    alert_rule_test:
      - {alertname: LedgateChipDown, eval_time: 1m}
      - alertname: LedgateChipDown
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: warning, bus: wall, chip: a}
            exp_annotations:
              summary: "Chip a does not answer: check its power, address pins and cable"
      - {alertname: LedgateChipDown, eval_time: 3m}

  - name: a dead LED is named
    interval: 1m
    input_series:
      - {series: 'ledgate_led_fault{bus="house", chip="a", output="7", fault="open"}', values: _ 1 1 stale}
    alert_rule_test:
      - {alertname: LedgateLedFault, eval_time: 1m}
      - alertname: LedgateLedFault
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: warning, bus: house, chip: a, output: "7", fault: open}
            exp_annotations:
              summary: "The LED on output 7 of chip a is open"
      - {alertname: LedgateLedFault, eval_time: 3m}

  - name: a chip that cools for a moment stays in alert
    interval: 1m
    input_series:
      - {series: 'ledgate_chip_overheated{bus="house", chip="a"}', values: 0 1 0x8}
    alert_rule_test:
      - {alertname: LedgateChipOverheated, eval_time: 0m}
      - alertname: LedgateChipOverheated
        eval_time: 4m
        exp_alerts:
          - exp_labels: {severity: warning, bus: house, chip: a}
            exp_annotations:
              summary: "Chip a is too hot: lower its current or the LEDs' supply, or cool it"
      - {alertname: LedgateChipOverheated, eval_time: 7m}

  - name: a console may restart
    interval: 1m
    input_series:
      - {series: 'ledgate_universe_lost{universe="1"}', values: 0 1 1 1 0}
    alert_rule_test:
      - {alertname: LedgateUniverseLost, eval_time: 2m}
      - alertname: LedgateUniverseLost
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: warning, universe: "1"}
            exp_annotations:
              summary: "Universe 1 has lost its sources: check the console and the network"
      - {alertname: LedgateUniverseLost, eval_time: 4m}

  - name: a busy bus may miss a few deadlines, and an idle one has no ratio
    interval: 1m
    input_series:
      - {series: 'ledgate_flushes_total{bus="slow"}', values: 0+2400x15}
      - {series: 'ledgate_deadline_misses_total{bus="slow"}', values: 0+240x15}
      - {series: 'ledgate_flushes_total{bus="busy"}', values: 0+2400x15}
      - {series: 'ledgate_deadline_misses_total{bus="busy"}', values: 0+24x15}
      - {series: 'ledgate_flushes_total{bus="idle"}', values: 0+0x15}
      - {series: 'ledgate_deadline_misses_total{bus="idle"}', values: 0+0x15}
    alert_rule_test:
      - {alertname: LedgateMissingDeadlines, eval_time: 4m}
      - alertname: LedgateMissingDeadlines
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: warning, bus: slow}
            exp_annotations:
              summary: "Bus slow cannot keep up: raise its clock, or move chips to another bus"

  - name: only lasting drops by the kernel count
    interval: 1m
    input_series:
      - {series: 'ledgate_packets_dropped_total{protocol="sacn", reason="receive_buffer"}', values: 0+5x15}
      - {series: 'ledgate_packets_dropped_total{protocol="artnet", reason="receive_buffer"}', values: 0 90x14}
      - {series: 'ledgate_packets_dropped_total{protocol="sacn", reason="unheard_universe"}', values: 0+900x15}
    alert_rule_test:
      - {alertname: LedgateOverrun, eval_time: 9m}
      - alertname: LedgateOverrun
        eval_time: 12m
        exp_alerts:
          - exp_labels: {severity: warning, protocol: sacn, reason: receive_buffer}
            exp_annotations:
              summary: "The kernel drops sacn packets: raise net.core.rmem_max, or free some CPU"

  - name: there is time to correct a file
    interval: 1m
    input_series:
      - {series: 'ledgate_config_reload_failed{instance="a"}', values: 0 1x6 0}
    alert_rule_test:
      - {alertname: LedgateReloadFailed, eval_time: 5m}
      - alertname: LedgateReloadFailed
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations:
              summary: "a refused its file and would not start with it: run ledgate check"
      - {alertname: LedgateReloadFailed, eval_time: 8m}
