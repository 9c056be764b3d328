- {send: PUT /_data_stream/app, status: 400, error: no matching index template}
- {send: PUT /_index_template/bad, body: {index_patterns: b*, data_stream: {}, template: {mappings: {properties: {"@timestamp": {type: keyword}}}}}, status: 400, error: "is of type [keyword]"}
- {send: PUT /_index_template/bad, body: {index_patterns: b*, data_stream: {}, template: {mappings: {_routing: {required: true}}}}, status: 400, error: allow_custom_routing}
- {send: PUT /_index_template/bad, body: {index_patterns: b*, data_stream: {failure_store: true}}, status: 400, error: failure_store}
- {send: PUT /_index_template/app, body: {index_patterns: app*, data_stream: {}, _meta: {by: us}, template: {settings: {number_of_replicas: 0}, aliases: {all-apps: {}}}}}
- {send: GET /_index_template/app, reply: {index_templates: [{index_template: {data_stream: {hidden: false, allow_custom_routing: false}}}]}}
- {send: PUT /app, status: 400, error: creates data streams only}
- {send: PUT /_data_stream/app, reply: {acknowledged: true}}
- {send: PUT /_data_stream/app, status: 400, reply: {error: {type: resource_already_exists_exception}}}
- {send: PUT /_data_stream/App, status: 400, error: lowercase}
- send: GET /_data_stream/app
  reply: {data_streams: [{name: app, generation: 1, status: GREEN, template: app, hidden: false, _meta: {by: us}, timestamp_field: {name: "@timestamp"}, indices: [{index_name: ~.ds-app-, managed_by: Unmanaged}]}]}
- {send: GET /_data_stream/other, status: 404}
- {send: GET /_data_stream/other*, reply: {data_streams: []}}

# It takes only new documents with one timestamp.
- {send: POST /app/_doc?refresh, body: {"@timestamp": "2024-05-01T00:00:00Z", n: 1}, status: 201, keep: _index}
- {send: PUT /app/_create/a?refresh, body: {"@timestamp": "2024-05-02T00:00:00Z", n: 2}, status: 201}
- {send: POST /app/_doc, body: {fresh: 1}, status: 400, error: "[@timestamp] is missing"}
- {send: GET /app/_field_caps?fields=fresh, reply: {fields: {}}}
- {send: POST /app/_doc, body: {"@timestamp": null}, status: 400, error: "[@timestamp] is missing"}
- {send: POST /app/_doc, body: {"@timestamp": [1, 2]}, status: 400, error: multiple values}
- {send: PUT /app/_doc/b, body: {"@timestamp": 1}, status: 400, error: op_type of create}
- {send: POST /app/_update/a, body: {doc: {n: 3}}, status: 400, error: op_type of create}
- {send: DELETE /app/_doc/a, status: 400, error: op_type of create}
- {send: POST /app/_doc?routing=x, body: {"@timestamp": 1}, status: 400, error: allow_custom_routing}
- {send: GET /app/_doc/a, status: 404, error: it is a data stream}
- send: POST /app/_bulk
  body: "{\"index\":{}}\n{\"@timestamp\":1}\n{\"create\":{}}\n{\"@timestamp\":1,\"n\":9}\n"
  reply: {errors: true, items: [{index: {status: 400}}, {create: {status: 201}}]}

# A backing index takes only changes to the documents that it has.
- {send: POST /$kept/_doc, body: {"@timestamp": 1}, status: 400, error: "target corresponding data stream [app]"}
- {send: PUT /$kept/_doc/a, body: {"@timestamp": 1}, status: 400, error: no if_primary_term}
- {send: PUT /$kept/_doc/a?if_seq_no=1&if_primary_term=1&refresh, body: {"@timestamp": "2024-05-03T00:00:00Z", n: 2}, reply: {result: updated}}
- {send: POST /app/_update_by_query?refresh, body: {query: {term: {n: 2}}, script: ctx._source.n = 4}, reply: {updated: 1}}
- {send: POST /app/_delete_by_query?refresh, body: {query: {term: {n: 9}}}, reply: {deleted: 1}}
- {send: PUT /$kept/_alias/x, status: 400, error: backing index}
- {send: DELETE /$kept, status: 400, error: is the write index}
- {send: DELETE /app, status: 404, error: it is a data stream}
- {send: PUT /$kept/_mapping, body: {_data_stream_timestamp: {enabled: false}}, status: 400}
- {send: DELETE /_index_template/app, status: 400, error: "in use by the data streams [app]"}
- {send: PUT /_index_template/app, body: {index_patterns: app*}, status: 400, error: in use}

# Rollover.
- {send: POST /app/_rollover/next, status: 400, error: new index name}
- {send: POST /app/_rollover, body: {settings: {number_of_shards: 2}}, status: 400, error: may not be specified}
- {send: POST /app/_rollover, body: {conditions: {max_docs: 3}}, reply: {rolled_over: false}}
- {send: POST /app/_rollover, body: {conditions: {max_docs: 2}}, reply: {rolled_over: true, new_index: "~-000002"}}
- {send: POST /app/_rollover?lazy, reply: {lazy: true, rolled_over: false, acknowledged: true}}
- {send: GET /_data_stream/app, reply: {data_streams: [{generation: 2, rollover_on_write: true}]}}
- {send: POST /app/_doc?refresh, body: {"@timestamp": 5}, status: 201, reply: {_index: "~-000003"}}
- {send: GET /_data_stream/app, reply: {data_streams: [{generation: 3, rollover_on_write: false}]}}
- send: GET /_data_stream/app/_stats
  reply: {data_stream_count: 1, backing_indices: 3, _shards: {successful: 3}, data_streams: [{data_stream: app, backing_indices: 3, maximum_timestamp: 1714694400000}]}

# Names. Every way to it counts each document once.
- {send: GET /_count, reply: {count: 3}}
- {send: GET /ap*/_count, reply: {count: 3}}
- {send: GET /*/_count?expand_wildcards=all, reply: {count: 3}}
- {send: "GET /*,-app,-all-apps/_count", reply: {count: 0}}
- {send: GET /all-apps/_count, body: {query: {term: {_index: app}}}, reply: {count: 3}}
- {send: GET /_resolve/index/a*, reply: {indices: [], aliases: [{name: all-apps, indices: [app]}], data_streams: [{name: app, timestamp_field: "@timestamp"}]}}
- {send: GET /_resolve/index/$kept, reply: {indices: [{data_stream: app, attributes: [hidden, open]}]}}
- {send: GET /_alias, text: '{"app":{"aliases":{"all-apps":{}}}}'}
- {send: GET /_cat/aliases?h=alias%2Cindex, text: "all-apps app\n"}

# Aliases of streams.
- {send: POST /all-apps/_doc, body: {"@timestamp": 1}, status: 400, error: no write index}
- {send: PUT /app/_alias/fours, body: {filter: {term: {n: 4}}, is_write_index: true}}
- {send: GET /fours/_count, reply: {count: 1}}
- {send: POST /fours/_doc, body: {"@timestamp": 1}, status: 201, reply: {_index: "~-000003"}}
- {send: PUT /fours/_doc/1, body: {"@timestamp": 1}, status: 400, error: op_type of create}
- {send: PUT /app/_alias/routed, body: {routing: x}, status: 400, error: routing}
- {send: PUT /plain}
- {send: PUT /plain/_alias/fours, status: 400, error: both data streams and indices}
- {send: PUT /plain/_alias/app, status: 400, error: same name}
- {send: DELETE /app/_alias/fours}
- {send: GET /fours/_count, status: 404}

# Its members.
- {send: POST /_data_stream/_modify, body: {actions: [{add_backing_index: {data_stream: app, index: plain}}]}, status: 400, error: "[@timestamp] does not exist"}
- {send: PUT /plain/_doc/1?refresh, body: {"@timestamp": "2020-01-01"}, status: 201}
- {send: POST /_data_stream/_modify, body: {actions: [{add_backing_index: {data_stream: app, index: plain}}, {remove_backing_index: {data_stream: app, index: $kept}}]}}
- {send: GET /_data_stream/app, reply: {data_streams: [{indices: [{index_name: plain}, {index_name: "~-000002"}, {index_name: "~-000003"}]}]}}
- {send: GET /plain, reply: {plain: {data_stream: app, settings: {index: {hidden: "true"}}}}}
- {send: POST /_data_stream/_modify, body: {actions: [{remove_backing_index: {data_stream: app, index: $kept}}]}, status: 400, error: is not part of}
- {send: DELETE /plain}
- {send: GET /_data_stream/app, reply: {data_streams: [{indices: [$any, $any]}]}}
- {send: DELETE /_data_stream/ap*}
- {send: GET /_cat/indices?expand_wildcards=all&h=docs.count, text: "2\n"}
- {send: GET /all-apps/_count, status: 404}

# From an alias.
- {send: PUT /old-1, body: {mappings: {properties: {"@timestamp": {type: date}}}, aliases: {app-old: {is_write_index: true}}}}
- {send: PUT /old-2, body: {mappings: {properties: {"@timestamp": {type: date}}}, aliases: {app-old: {}, second: {}}}}
- {send: POST /_data_stream/_migrate/old-1, status: 400, error: is not an alias}
- {send: POST /_data_stream/_migrate/app-old, status: 400, error: "has the aliases [second]"}
- {send: DELETE /old-2/_alias/second}
- {send: POST /_data_stream/_migrate/app-old}
- {send: GET /_data_stream/app-old, reply: {data_streams: [{indices: [{index_name: old-2}, {index_name: old-1}]}]}}
- {send: POST /app-old/_doc, body: {n: 1}, status: 400, error: is missing}
- {send: POST /app-old/_rollover, reply: {old_index: old-1, new_index: ~.ds-app-old-}}

# A write makes one, whatever the setting for indices says.
- {send: PUT /_cluster/settings, body: {persistent: {action.auto_create_index: false}}}
- {send: POST /app-new/_doc?require_data_stream, body: {"@timestamp": 1}, status: 201, reply: {_index: ~.ds-app-new-}}
- {send: PUT /_cluster/settings, body: {persistent: {action.auto_create_index: null}}}
- {send: POST /unmatched/_doc?require_data_stream, body: {"@timestamp": 1}, status: 404, error: require_data_stream}
- {send: HEAD /unmatched, status: 404}
- {send: PUT /_index_template/shy, body: {index_patterns: shy, data_stream: {hidden: true, allow_custom_routing: true}}}
- {send: POST /shy/_doc?routing=x&refresh, body: {"@timestamp": 1}, status: 201}
- {send: GET /sh*/_count, reply: {count: 0}}
- {send: GET /_data_stream/sh*?expand_wildcards=all, reply: {data_streams: [{name: shy, hidden: true}]}}

# Built in.
- {send: PUT /_component_template/logs@custom, body: {template: {settings: {number_of_shards: 2}, mappings: {properties: {took: {type: short}}}}}}
- {send: POST /logs-web-prod/_doc?refresh, body: {"@timestamp": 1, message: Hello there, client: {ip: 10.0.0.1}, host: {name: A b}, took: slow}, status: 201}
- {send: POST /metrics-web-prod/_doc, body: {"@timestamp": 1, load: 0.5}, status: 201}
- send: GET /_data_stream/logs-web-prod
  reply: {data_streams: [{template: logs, ilm_policy: logs, next_generation_managed_by: Index Lifecycle Management}]}
- send: GET /logs-web-prod/_field_caps?fields=*
  reply: {fields: {message: {text: $any}, client.ip: {ip: $any}, host.name: {keyword: $any}, took: {short: $any}}}
- {send: GET /logs-*/_count?q=hello, reply: {count: 1, _shards: {total: 2}}}
- {send: GET /_ilm/policy/logs, reply: {logs: {policy: {phases: {hot: {actions: {rollover: {max_age: 30d, max_primary_shard_size: 50gb}}}}}, in_use_by: {data_streams: [logs-web-prod], composable_templates: [logs]}}}}
- {send: DELETE /_data_stream/metrics-*}
- {send: PUT /_cluster/settings, body: {persistent: {stack.templates.enabled: false}}}
- {send: POST /metrics-web-prod/_doc, body: {n: 1}, status: 201, reply: {_index: metrics-web-prod}}
- {send: GET /_ilm/policy/metrics, status: 404}
- {send: POST /logs-web-prod/_rollover, reply: {rolled_over: true}}
