# For `promtool test rules`: the rules that join series must still find their partners.
rule_files: [../charts/skerry/monitoring/rules.yaml]
tests:
  - interval: 1m
    input_series:
      - {series: 'skerry_node_info{cluster="c",pod="p"}', values: 1x40}
      - {series: 'skerry_node_is_master{cluster="c",pod="p"}', values: 1x40}
      - {series: 'skerry_memory_budget_bytes{cluster="c",pod="p"}', values: 100x40}
      - {series: 'skerry_memory_used_bytes{cluster="c",pod="p",use="searches"}', values: 50x40}
      - {series: 'skerry_memory_used_bytes{cluster="c",pod="p",use="caches"}', values: 45x40}
      - {series: 'skerry_http_responses_total{cluster="c",pod="p",route="GET|POST /_search",status="200"}', values: 0+10x40}
      - {series: 'skerry_http_responses_total{cluster="c",pod="p",route="GET|POST /_search",status="429"}', values: 0+10x40}
      - {series: 'skerry_http_responses_total{cluster="c",pod="p",route="GET|HEAD /_skerry/ready",status="503"}', values: 0+30x40}
      - {series: 'skerry_cluster_max_shards{cluster="c",pod="p"}', values: 100x40}
      - {series: 'skerry_cluster_shards{cluster="c",pod="p",state="active"}', values: 95x40}
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 35m
        exp_samples:
          - {labels: '{alertname="SkerryMemoryBudgetFull"}', value: 1}
          - {labels: '{alertname="SkerryRejectingRequests"}', value: 1}
          - {labels: '{alertname="SkerryShardLimit"}', value: 1}
