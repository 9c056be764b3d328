- {send: PUT /_snapshot/r, body: {type: fs, settings: {location: r}}}
- {send: PUT /_ilm/policy/kept, body: {policy: {phases: {}}}}
- {send: PUT /_index_template/app, body: {index_patterns: "*app", data_stream: {}, template: {aliases: {apps: {}}, lifecycle: {data_retention: 7d}}}}
- {send: POST /app/_doc, body: {"@timestamp": 1}, status: 201, keep: _index}
- {send: POST /app/_rollover}
- {send: POST /app/_doc, body: {"@timestamp": 2}, status: 201}
- {send: PUT /_snapshot/r/all?wait_for_completion, reply: {snapshot: {data_streams: [app], indices: [$any, $any]}}}
- {send: PUT /_snapshot/r/one?wait_for_completion, body: {indices: $kept}, reply: {snapshot: {data_streams: [], indices: [$any]}}}
- {send: PUT /_snapshot/r/all/_clone/twin, body: {indices: app}}
- {send: GET /_snapshot/r/twin, reply: {snapshots: [{data_streams: [app]}]}}
- {send: POST /_snapshot/r/all/_restore, body: {indices: app}, status: 500, error: "cannot restore data stream [app]"}
- {send: POST /_snapshot/r/all/_restore?wait_for_completion, body: {indices: app, rename_pattern: (.+), rename_replacement: old-$1, include_aliases: false}}
- {send: GET /_data_stream/old-app, reply: {data_streams: [{generation: 2, lifecycle: {data_retention: 7d}, indices: [{index_name: ~.ds-old-app-}, {index_name: ~.ds-old-app-}]}]}}
- {send: GET /old-app/_count, reply: {count: 2}}
- {send: GET /_alias/apps, text: '{"app":{"aliases":{"apps":{}}}}'}

# One backing index, in place.
- {send: POST /$kept/_close}
- {send: POST /_snapshot/r/one/_restore?wait_for_completion}
- {send: POST /app/_refresh}
- {send: GET /app/_count, reply: {count: 2}}

- {send: DELETE /_data_stream/*}
- {send: DELETE /_index_template/app}
- {send: DELETE /_ilm/policy/kept}
- {send: POST /_snapshot/r/all/_restore?wait_for_completion, body: {include_global_state: true}}
- {send: GET /apps/_count, reply: {count: 2}}
- {send: POST /app/_rollover, reply: {new_index: "~-000003"}}
- {send: GET /_ilm/policy/kept}
