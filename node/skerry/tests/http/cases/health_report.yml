- {send: GET /_health_report/nothing, status: 404, error: Did not find indicator}

- {send: PUT /lonely}
- send: GET /_health_report
  reply:
    status: yellow
    indicators:
      shards_availability:
        status: yellow
        details: {started_primaries: 1, unassigned_replicas: 1}
        diagnosis: [{cause: ~already allocated to this node, action: ~index.number_of_replicas, affected_resources: {indices: [lonely]}}]
- {send: PUT /fussy?wait_for_active_shards=0, body: {settings: {index.routing.allocation.require.zone: south}}}
- send: GET /_health_report/shards_availability
  reply:
    status: $absent
    indicators:
      disk: $absent
      shards_availability:
        status: red
        impacts: [{severity: 1}, {severity: 2}]
        diagnosis: [{cause: "~[index.routing.allocation.require]", affected_resources: {indices: [fussy]}}, $any]
- {send: GET /_health_report?verbose=false, reply: {status: red, indicators: {shards_availability: {diagnosis: $absent}}}}
- {send: "DELETE /lonely,fussy"}

- {send: PUT /i, body: {settings: {number_of_replicas: 0, index.lifecycle.name: roll}}}
- send: GET /_health_report/ilm
  reply: {indicators: {ilm: {status: yellow, diagnosis: [{cause: "~[roll] does not exist", affected_resources: {indices: [i]}}]}}}
- {send: PUT /_cluster/settings, body: {transient: {indices.lifecycle.poll_interval: 1s}}}
- {send: PUT /_ilm/policy/roll, body: {policy: {phases: {hot: {actions: {rollover: {max_docs: 1}}}}}}}
- {send: GET /_health_report/ilm, until: true, reply: {indicators: {ilm: {diagnosis: [{cause: ~rollover_alias}]}}}}
- {send: POST /i/_ilm/remove}
- {send: GET /_health_report, reply: {status: green}}

- {send: PUT /_cluster/settings, body: {transient: {cluster.max_shards_per_node: 8}}}
- {send: GET /_health_report, reply: {indicators: {shards_capacity: {status: yellow, details: {data: {current_used_shards: 1}}}}}}
- {send: PUT /_cluster/settings, body: {transient: {cluster.max_shards_per_node: null}}}

- {send: PUT /_snapshot/r, body: {type: fs, settings: {location: r}}}
- {send: PUT /_slm/policy/p, body: {schedule: 1000d, name: p, repository: r}}
- {send: POST /_slm/policy/p/_execute}
- send: GET /_health_report/slm
  until: true
  reply: {indicators: {slm: {status: yellow, diagnosis: [{cause: ~restore drill, affected_resources: {slm_policies: [p]}}]}}}
- {send: POST /_slm/policy/p/_verify}
- {send: GET /_health_report/slm, until: true, reply: {indicators: {slm: {status: green}}}}
- {send: PUT /_slm/policy/p, body: {schedule: 1000d, name: p, repository: r, config: {indices: [gone]}}}
- {send: POST /_slm/policy/p/_execute}
- {send: GET /_health_report/slm, until: true, reply: {indicators: {slm: {diagnosis: [{cause: "~no such index [gone]"}]}}}}
- {send: PUT /_slm/policy/q, body: {schedule: 1000d, name: q, repository: r}}
- {send: DELETE /_slm/policy/p}
- {send: PUT /_snapshot/spare, body: {type: fs, settings: {location: spare}}}
- {send: PUT /_slm/policy/lost, body: {schedule: 1000d, name: lost, repository: spare}}
- {send: DELETE /_snapshot/spare}
- {send: GET /_health_report/slm, reply: {indicators: {slm: {status: yellow, diagnosis: [{cause: "~[spare] is not registered"}]}}}}
- {send: DELETE /_slm/policy/lost}
- {send: POST /_slm/stop}
- {send: GET /_health_report/slm, reply: {indicators: {slm: {status: yellow, diagnosis: [{action: POST /_slm/start}]}}}}

- send: PUT /_cluster/settings
  body:
    transient:
      cluster.routing.allocation.disk: {threshold_enabled: true, watermark: {low: 3pb, high: 2pb, flood_stage: 1b}}
- send: GET /_health_report/disk
  reply: {indicators: {disk: {status: yellow, diagnosis: [{cause: "~watermark.high] asks for [2pb]", affected_resources: {nodes: [{name: a}]}}]}}}
- {send: PUT /_cluster/settings, body: {transient: {cluster.routing.allocation.disk.watermark.flood_stage: 1pb}}}
- {send: GET /_health_report/disk, reply: {indicators: {disk: {status: red, details: {nodes_over_flood_stage_watermark: 1}}}}}
