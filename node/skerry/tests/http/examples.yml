# What each page of the manual takes for granted. An example that names another host is turned to the node itself.
access.md: {is_secure: true}
aggregations.md:
  before: |
    POST /sales/_doc?refresh {"at": "2026-01-15", "price": 3}
cluster.md: {swaps: {NODE_ID: $node}}
console.md:
  before: PUT /books
  # The editor does this.
  swaps: {'"""The "Waves" """': '"The \"Waves\" "'}
following.md:
  before: |
    PUT /_cluster/settings {"persistent": {"cluster.remote.west.seeds": ["$transport"]}}
    PUT /far
  swaps: {'"leader_index": "books"': '"leader_index": "far"'}
indices.md:
  before: |
    PUT /books-1 {"aliases": {"books": {}}}
    PUT /books-2
    PUT /logs-000001 {"aliases": {"logs": {}}}
kubernetes/backups.md:
  before: |
    PUT /_snapshot/nightly {"type": "fs", "settings": {"location": "nightly"}}
    PUT /_slm/policy/nightly {"schedule": "0 30 2 * * ?", "name": "nightly", "repository": "nightly"}
    POST /books/_doc {"title": "a"}
    PUT /_snapshot/nightly/first?wait_for_completion {"metadata": {"policy": "nightly"}}
kubernetes/failover.md:
  before: |
    PUT /_cluster/settings {"persistent": {"cluster.remote": {"east.seeds": ["$transport"], "west.seeds": ["$transport"]}}}
    PUT /far
  swaps: {'"leader_index": "orders"': '"leader_index": "far"'}
lifecycle.md:
  before: |
    PUT /_snapshot/backups {"type": "fs", "settings": {"location": "backups"}}
maintenance.md:
  swaps: {TASK: "$node:999999"}
  refused: {POST /_tasks/TASK: resource_not_found_exception}
migration.md:
  swaps: {"https://old.example.org:9200": "http://127.0.0.1:$http", ID: "$node:999999"}
  refused: {POST /_reindex: not allowlisted, GET /_tasks/ID: resource_not_found_exception}
monitoring.md: {before: PUT /logs}
queries.md: {before: PUT /logs}
reindex.md:
  before: |
    POST /books/_doc?refresh {"lang": "no", "loans": 0}
remote-clusters.md:
  is_secure: true
  before: PUT /logs
  swaps: {"127.0.0.1:9301": $transport}
rewriting.md:
  before: |
    POST /logs/_doc {"status": 200, "message": "fine"}
runbooks.md:
  before: PUT /books
  swaps: {INDEX: books, NODE: a, TASK: "$node:999999"}
  refused: {POST /_cluster/reroute: assigned already, POST /_tasks/TASK: resource_not_found_exception}
runbooks.md#A large bulk load:
  swaps: {INDEX: books, '"number_of_replicas": 1': '"number_of_replicas": 0'}
runbooks.md#A restore:
  before: |
    PUT /_snapshot/backups {"type": "fs", "settings": {"location": "backups"}}
    PUT /books {"settings": {"number_of_replicas": 0}}
    PUT /_snapshot/backups/first?wait_for_completion
  swaps: {INDEX: books, REPOSITORY: backups, SNAPSHOT: first}
searchable-snapshots.md:
  before: |
    PUT /_snapshot/backups {"type": "fs", "settings": {"location": "backups"}}
    PUT /logs-2024
    PUT /_snapshot/backups/first?wait_for_completion
snapshots.md: {before: PUT /books}
transforms.md:
  before: |
    PUT /orders {"mappings": {"properties": {"customer": {"type": "keyword"}}}}
    POST /orders/_doc?refresh {"customer": "a", "price": 3, "arrived": "2026-01-15"}
watcher.md:
  has_mail: true
  swaps: {'"host": "localhost", "port": 9200': '"host": "127.0.0.1", "port": $http'}
