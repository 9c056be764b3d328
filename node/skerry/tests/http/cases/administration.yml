- {send: GET /_cluster/allocation/explain, status: 400, error: no unassigned shards}
- {send: PUT /i}

# Health
- send: GET /_cluster/health?level=shards&wait_for_nodes=ge(1)&wait_for_events=languid
  reply:
    status: yellow
    timed_out: false
    unassigned_shards: 1
    indices: {i: {shards: {"0": {status: yellow, primary_active: true}}}}
- {send: GET /_cluster/health?wait_for_status=green&timeout=0s, status: 408, reply: {timed_out: true}}
- {send: GET /_cluster/health?wait_for_nodes=2&timeout=0s, status: 408}
- {send: GET /_cluster/health?wait_for_active_shards=all&timeout=0s, status: 408}
- {send: GET /_cluster/health/none?timeout=0s, status: 408, reply: {status: red}}
- {send: GET /_cluster/health?wait_for_nodes=some, status: 400}

# Settings
- send: PUT /_cluster/settings
  body: {persistent: {cluster.routing.allocation.disk.watermark: {low: 80%, low.max_headroom: 1gb}}}
  reply: {persistent: {cluster: {routing: {allocation: {disk: {watermark: {low: 80%, low.max_headroom: 1gb}}}}}}, transient: {}}
- {send: PUT /_cluster/settings, body: {persistent: {"cluster.*": null}, transient: {cluster.max_shards_per_node: 5}}}
- {send: GET /_cluster/settings?flat_settings, text: '{"persistent":{},"transient":{"cluster.max_shards_per_node":"5"}}'}
- send: GET /_cluster/settings?flat_settings&include_defaults
  reply: {defaults: {node.attr.zone: north, cluster.routing.allocation.enable: all, cluster.max_shards_per_node: $absent}}
- {send: PUT /_cluster/settings, body: {persistent: {cluster.nothing: 1}}, status: 400, error: unknown setting}
- {send: PUT /_cluster/settings, body: {permanent: {}}, status: 400, error: permanent}

# State and nodes
- send: GET /_cluster/state
  reply:
    master_node: $node
    nodes: {$node: {name: a, attributes: {zone: north}}}
    metadata:
      cluster_coordination: {last_committed_config: [$node]}
      indices: {i: {primary_terms: {"0": 1}, in_sync_allocations: {"0": [$node]}}}
    routing_table: {indices: {i: {shards: {"0": [{state: STARTED, node: $node}, {state: UNASSIGNED, primary: false}]}}}}
    routing_nodes: {unassigned: [{index: i}], nodes: {$node: [{primary: true}]}}
- {send: GET /_cluster/state/metadata/other*, reply: {nodes: $absent, metadata: {indices: {}}}}
- {send: GET /_cluster/pending_tasks, reply: {tasks: $any}}
- {send: GET /_nodes/http, reply: {nodes: {$node: {http: {publish_address: "~127.0.0.1:"}, transport: $absent}}}}
- {send: "GET /_nodes/_all,master:false", reply: {nodes: {}}}

# Allocation
- send: GET /_cluster/allocation/explain
  reply:
    index: i
    primary: false
    can_allocate: "no"
    node_allocation_decisions: [{node_name: a, node_decision: "no", deciders: [{decider: same_shard, decision: "NO"}]}]
- {send: PUT /i/_settings, body: {routing.allocation.exclude._name: a}}
- send: POST /_cluster/allocation/explain
  body: {index: i, shard: 0, primary: true}
  reply: {current_state: started, can_remain_decisions: [{decider: filter}], can_move_to_other_node: "no"}
- {send: POST /_cluster/allocation/explain, body: {index: i}, status: 400, error: must all be specified}
- {send: PUT /i/_settings, body: {routing.allocation.exclude._name: null}}
- {send: POST /_cluster/reroute, body: {commands: [{cancel: {index: i, shard: 0, node: a}}]}, status: 400, error: allow_primary}
- {send: POST /_cluster/reroute, body: {commands: [{swap: {}}]}, status: 400, error: swap}
- send: POST /_cluster/reroute?explain&metric=none
  body: {commands: [{cancel: {index: i, shard: 9, node: a}}]}
  reply: {state: $absent, explanations: [{command: cancel, decisions: [{decision: "NO"}]}]}

# Votes
- {send: POST /_cluster/voting_config_exclusions, status: 400}
- {send: POST /_cluster/voting_config_exclusions?node_names=gone}
- {send: POST /_cluster/voting_config_exclusions?node_names=a&timeout=0s, status: 429, error: timed out}
- send: GET /_cluster/state/metadata
  reply: {metadata: {cluster_coordination: {voting_config_exclusions: [{node_id: _absent_, node_name: gone}, {node_id: $node}]}}}
- {send: DELETE /_cluster/voting_config_exclusions?timeout=0s, status: 429, error: wait_for_removal}
- {send: DELETE /_cluster/voting_config_exclusions?wait_for_removal=false}

# Shutdowns
- {send: PUT /_nodes/$node/shutdown, body: {type: restart, reason: upgrade}}
- {send: GET /_nodes/shutdown, reply: {nodes: [{node_id: $node, type: RESTART, allocation_delay: 5m, status: COMPLETE}]}}
- {send: PUT /_nodes/$node/shutdown, body: {type: remove, reason: smaller}}
- send: GET /_nodes/$node/shutdown
  reply:
    nodes:
      - status: STALLED
        shard_migration: {status: STALLED, shard_migrations_remaining: 1, explanation: "~[i][0]"}
        voting: {status: IN_PROGRESS}
- {send: PUT /_nodes/a/shutdown, body: {type: remove, reason: smaller}, status: 400, error: is not an id}
- {send: DELETE /_nodes/$node/shutdown}
- {send: DELETE /_nodes/$node/shutdown, status: 404}

# Dangling indices
- {send: GET /_dangling, reply: {dangling_indices: []}}
- {send: POST /_dangling/AAAAAAAAAAAAAAAAAAAAAA, status: 400, error: accept_data_loss}
- {send: DELETE /_dangling/AAAAAAAAAAAAAAAAAAAAAA?accept_data_loss, status: 400, error: No dangling index}
