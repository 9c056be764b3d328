- send: PUT /a
  body:
    settings:
      analysis:
        filter: {alike: {type: synonym_graph, synonyms: ["ny, new york"], updateable: true}}
        analyzer: {asking: {tokenizer: standard, filter: [lowercase, stop, alike]}, default: {type: stop}}
        normalizer: {plain: {filter: [lowercase, asciifolding]}}
    mappings:
      properties:
        text: {type: text, search_analyzer: asking, term_vector: with_positions}
        tag: {type: keyword, normalizer: plain}
- {send: PUT /a/_doc/1, body: {text: [The mayor of New York, york], tag: Café}, status: 201}
- {send: PUT /a/_doc/2?refresh, body: {text: York is new}, status: 201}
- {send: POST /a/_count, body: {query: {match: {text: NY}}}, reply: {count: 1}}
- {send: POST /a/_count, body: {query: {match: {text: {query: NY, auto_generate_synonyms_phrase_query: false}}}}, reply: {count: 2}}
- {send: POST /a/_count, body: {query: {match_phrase: {text: mayor in ny}}}, reply: {count: 1}}
- {send: POST /a/_count, body: {query: {match_phrase: {text: mayor ny}}}, reply: {count: 0}}
- {send: POST /a/_count, body: {query: {term: {tag: CAFÉ}}}, reply: {count: 1}}
- {send: PUT /a/_mapping, body: {properties: {x: {type: text, analyzer: asking}}}, status: 400, error: "can only be a [search_analyzer]"}

- {send: POST /a/_analyze, body: {field: tag, text: É}, reply: {tokens: [{token: e}]}}
- {send: POST /a/_analyze, body: {field: text, text: [x, y]}, reply: {tokens: [{position: 0}, {position: 101, start_offset: 2}]}}
- send: POST /_analyze
  body: {tokenizer: keyword, char_filter: [html_strip], filter: [{type: truncate, length: 1}], text: <b>xy</b>, explain: true}
  reply: {detail: {charfilters: [{filtered_text: [xy]}], tokenfilters: [{name: __anonymous__truncate, tokens: [{token: x, bytes: "[78]"}]}]}}
- {send: POST /_analyze, body: {analyzer: asking, text: x}, status: 400, error: "analyzer under [asking]"}
- {send: POST /_analyze, body: {tokenizer: standard, filter: [{type: stop, stopwords_path: ../data/node}], text: x}, status: 400, error: "within [path.conf]"}

- send: GET /a/_termvectors/1?term_statistics
  reply:
    term_vectors:
      text:
        field_statistics: {sum_doc_freq: 5, doc_count: 2, sum_ttf: 6}
        terms: {york: {doc_freq: 2, ttf: 3, term_freq: 2, tokens: [{position: 4, start_offset: $absent}, {position: 105}]}}
      tag: $absent
- send: POST /a/_mtermvectors
  body: {docs: [{doc: {text: mayor new}, filter: {max_num_terms: 1}}, {_id: 3}, {_index: none, _id: 1}]}
  reply: {docs: [{term_vectors: {text: {terms: {mayor: {score: $any}, new: $absent}}}}, {found: false}, {error: $any}]}

# Terms that are made again from the source come from the same places as those that were indexed.
- send: PUT /copied
  body:
    mappings:
      subobjects: false
      properties: {bird: {type: text, copy_to: all}, bird.call: {type: text}, count: {type: long, copy_to: all}, all: {type: text}}
- {send: PUT /copied/_doc/1, body: {bird: hen, bird.call: cluck}, status: 201}
- {send: PUT /copied/_doc/2?refresh, body: {count: 7}, status: 201}
- {send: GET /copied/_termvectors/1?fields=all, reply: {term_vectors: {all: {terms: {hen: $any}}}}}
- {send: GET /copied/_termvectors/1?fields=bird.call, reply: {term_vectors: {bird.call: {terms: {cluck: $any, hen: $absent}}}}}
- send: POST /copied/_search
  body: {query: {term: {all: hen}}, aggs: {words: {significant_text: {field: all, min_doc_count: 1}}}}
  reply: {aggregations: {words: {buckets: [{key: hen, doc_count: 1, bg_count: 1}]}}}
- send: POST /copied/_search
  body: {query: {term: {count: 7}}, aggs: {words: {significant_text: {field: all, min_doc_count: 1}}}}
  reply: {aggregations: {words: {buckets: [{key: "7", doc_count: 1, bg_count: 1}]}}}

# Analyzers change only while the index is closed, and its fields must still find theirs.
- {send: PUT /a/_settings, body: {analysis.analyzer.default.type: english}, status: 400, error: non dynamic}
- {send: PUT /a/_settings?reopen, body: {analysis.analyzer.asking.*: null}, status: 400, error: "analyzer [asking]"}
- {send: PUT /a/_settings?reopen, body: {analysis.analyzer.default.type: english}}
- {send: PUT /a/_doc/3?refresh, body: {text: mayors}, status: 201}
- {send: POST /a/_count, body: {query: {term: {text: mayor}}}, reply: {count: 2}}

# A rule's sides multiply.
- send: POST /_analyze
  body:
    text: a
    tokenizer: standard
    char_filter: [{type: mapping, mappings: ["a=>b b b b b b b b b b"]}, {type: mapping, mappings: ["b=>c c c c c c c c c c"]},
      {type: mapping, mappings: ["c=>d d d d d d d d d d"]}]
    filter: [{type: synonym, synonyms: ["a,a,a,a,a,a,a,a,a,a,a,a,a,a,a,a,a,a,a,a,a,a,a,a,a,a,a,a,a,a,a,a,a,a,a,a,a,a,a,a,a,a,a,a,a,a,a,a,a,a,a,a,a,a,a,a,a,a,a,a"]}]
  status: 400
  error: the rules expand to over
