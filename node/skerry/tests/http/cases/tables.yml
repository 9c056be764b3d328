- {send: GET /_cat/indices, text: ""}
- {send: PUT /long-name, body: {settings: {number_of_shards: 10, number_of_replicas: 0}}}
- {send: PUT /b, body: {settings: {number_of_shards: 2}}}
- {send: PUT /b/_doc/1?refresh, body: {}, status: 201}

- send: GET /_cat/indices?v&h=i,pri,health&s=pri:desc
  reply_headers: {content-type: text/plain; charset=UTF-8}
  text: |
    i         pri health
    long-name  10 green
    b           2 yellow
- {send: GET /_cat/indices?health=yellow&h=index&format=json, text: '[{"index":"b"}]'}
- {send: GET /_cat/indices/b?h=docs.*, headers: {accept: application/json}, text: '[{"docs.count":"1","docs.deleted":"0"}]'}
- {send: GET /_cat/indices/b?h=sc&pri&format=json, text: '[{"sc":"1","pri.segments.count":"1"}]'}
- {send: GET /_cat/indices/b?h=store.size&bytes=gb, text: "0\n"}
- {send: GET /_cat/indices?h=helth, status: 400, error: "did you mean [health]"}
- {send: GET /_cat/indices?s=nothing, status: 400, error: unknown sort key}
- {send: GET /_cat/indices?bytes=lots, status: 400}
- {send: GET /_cat/indices/none, status: 404}

- send: GET /_cat/shards/b?format=json&h=index,shard,prirep,state,docs,node,ur
  reply:
    - {index: b, shard: "0", prirep: p, state: STARTED, docs: $any, node: a, ur: null}
    - {index: b, shard: "0", prirep: r, state: UNASSIGNED, docs: null, node: null, ur: INDEX_CREATED}
    - {shard: "1", prirep: p}
    - {shard: "1", prirep: r}
- send: GET /_cat/nodes?format=json&h=name,id,ip,node.role,master&full_id
  reply: [{name: a, id: $node, ip: 127.0.0.1, node.role: cdfhilmrstw, master: "*"}]
- {send: GET /_cat/master, text: "$node 127.0.0.1 127.0.0.1 a\n"}
- {send: GET /_cat/nodeattrs, text: "a 127.0.0.1 127.0.0.1 zone north\n"}
- {send: GET /_cat/health?ts=false&format=json, reply: [{epoch: $absent, status: yellow, shards: "12", active_shards_percent: 85.7%}]}
- {send: GET /_cat/count/b?h=count, text: "1\n"}
- {send: "GET /_cat/allocation?h=shards,node", text: "12 a\n 2 UNASSIGNED\n"}
- {send: "GET /_cat/recovery/b?h=shard,type,stage,time&time=d", text: "0 empty_store done 0\n1 empty_store done 0\n"}
- {send: "GET /_cat/recovery/b?detailed&h=to,top", text: "0 100.0%\n0 100.0%\n"}
- {send: "GET /_cat/indices/b?h=iic,idc,gc&s=tm:desc", text: "0 0 0\n"}
- send: GET /_cat/master?help
  text: |
    id   |   | node id
    host | h | host name
    ip   |   | published address
    node | n | node name
