# Forms that the official client libraries send.
- {send: PUT /items/_doc/1?refresh, body: {item: wool, price: 3}, status: 201}
- {send: POST /items/_field_caps, body: {fields: item*}, reply: {fields: {item: $any, price: $absent}}}
- {send: POST /items/_search, body: {_source: {exclude_vectors: false}}, reply: {hits: {hits: [{_source: {item: wool}}]}}}
- {send: POST /items/_search, body: {_source: {exclude_vectors: true}}, status: 400, error: exclude_vectors}

# Some read data streams from the cluster's state.
- {send: PUT /_data_stream/logs-ferry-north}
- {send: POST /_aliases, body: {actions: [{add: {index: logs-ferry-north, alias: ferries, is_write_index: true}}]}}
- send: GET /_cluster/state/metadata
  reply:
    metadata:
      data_stream:
        data_stream: {logs-ferry-north: {generation: 1, hidden: false, indices: [{index_name: ~.ds-logs-ferry-north}]}}
        data_stream_aliases: {ferries: {data_streams: [logs-ferry-north], write_data_stream: logs-ferry-north}}
- {send: GET /_cluster/state/metadata/items, reply: {metadata: {data_stream: {data_stream: {}}}}}
