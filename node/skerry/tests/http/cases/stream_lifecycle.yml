- {send: PUT /_index_template/bad, body: {index_patterns: b*, template: {lifecycle: {}}}, status: 400, error: in combination with a data stream}
- {send: PUT /_index_template/bad, body: {index_patterns: b*, data_stream: {}, template: {lifecycle: {downsampling: []}}}, status: 400, error: downsampling}
- {send: PUT /_cluster/settings, body: {persistent: {cluster.lifecycle.default.rollover: max_dogs=1}}, status: 400, error: max_dogs}
- {send: PUT /_component_template/week, body: {template: {lifecycle: {data_retention: 7d}}}}
- {send: PUT /_index_template/app, body: {index_patterns: app*, data_stream: {}, composed_of: [week], template: {lifecycle: {}}}}
- {send: POST /_index_template/_simulate_index/app, reply: {template: {lifecycle: {enabled: true, data_retention: 7d}}}}
- {send: POST /app/_doc, body: {"@timestamp": 1}, status: 201, keep: _index}
- {send: GET /_data_stream/app/_lifecycle, reply: {data_streams: [{name: app, lifecycle: {enabled: true, data_retention: 7d}}]}}
- {send: GET /_data_stream/app, reply: {data_streams: [{indices: [{managed_by: Data stream lifecycle}]}]}}
- {send: PUT /_cluster/settings, body: {persistent: {data_streams.lifecycle.poll_interval: 100ms, cluster.lifecycle.default.rollover: max_docs=1}}}
- {send: GET /_data_stream/app, until: true, reply: {data_streams: [{generation: 2, indices: [$any, $any]}]}}
- {send: GET /$kept/_lifecycle/explain?filter_path=**.managed_by_lifecycle, reply: {indices: {$kept: {managed_by_lifecycle: true}}}}

# An index that cannot be deleted says why, and goes once it can.
- {send: PUT /$kept/_block/read_only}
- {send: PUT /_data_stream/app/_lifecycle, body: {data_retention: -1}, status: 400}
- {send: PUT /_data_stream/app/_lifecycle, body: {data_retention: 1ms}}
- {send: GET /$kept/_lifecycle/explain, until: true, reply: {indices: {$kept: {error: ~cluster_block_exception, generation_time: $any}}}}
- {send: PUT /$kept/_settings, body: {index.blocks.read_only: false}}
- {send: HEAD /$kept, status: 404, until: true}
- {send: GET /_data_stream/app, reply: {data_streams: [{indices: [{index_name: "~-000002"}]}]}}

# A policy goes first, unless the index prefers otherwise.
- {send: PUT /app/_settings, body: {index.lifecycle.name: logs}}
- {send: GET /_data_stream/app, reply: {data_streams: [{indices: [{managed_by: Index Lifecycle Management}]}]}}
- {send: PUT /app/_settings, body: {index.lifecycle.prefer_ilm: false}}
- {send: GET /app/_ilm/explain?only_managed, reply: {indices: {}}}
- {send: PUT /_data_stream/app/_lifecycle, body: {enabled: false}}
- {send: GET /_data_stream/app, reply: {data_streams: [{lifecycle: {enabled: false}, indices: [{managed_by: Index Lifecycle Management}]}]}}
- {send: DELETE /_data_stream/app/_lifecycle}
- {send: GET /_data_stream/app/_lifecycle, reply: {data_streams: [{name: app, lifecycle: $absent}]}}
