# Character filters, and the offsets that they leave.
- {chars: [html_strip], text: "a <b>bold</b> x&lt;y<br>z <!-- c -->w <script>x</script>1<2", gives: "a@0+1/0-1|bold@1+1/5-13|x<y@2+1/14-20|z@3+1/24-25|w@4+1/36-37|1<2@5+1/56-59"}
- {chars: [{type: mapping, mappings: ["ß => ss", "- => ", "-- => \\u0020"]}], text: "aßb wi-fi x--y", gives: "assb@0+1/0-3|wifi@1+1/4-9|x@2+1/10-11|y@3+1/13-14"}
- {chars: [{type: pattern_replace, pattern: '(\d+)-(?=\d)', replacement: $1_}], text: 12-34-x, gives: 12_34-x}

# Tokenizers
- {tokenizer: {type: standard, max_token_length: 3}, text: "🦭 abcde", gives: "🦭@0+1/0-2|abc@1+1/3-6|de@2+1/6-8"}
- {tokenizer: uax_url_email, text: "(http://a.org/x) www.a.org, app.log", gives: "http://a.org/x)|www.a.org|app.log"}
- {tokenizer: classic, filters: [classic], text: "U.S.A. AT&T wi-fi 2024-03-01 dog's", gives: USA|AT&T|wi|fi|2024-03-01|dog}
- {tokenizer: classic, text: "a.org. x", gives: "a.org@0+1/0-6|x@1+1/7-8"}
- {tokenizer: pattern, text: "café_1 x", gives: caf|_1|x}
- {tokenizer: {type: pattern, pattern: '"([^"]+)"', group: 1}, text: '"a b" c "d"', gives: a b|d}
- {tokenizer: {type: char_group, tokenize_on_chars: [whitespace, "-", "\\n"]}, text: "a-b c.d", gives: a|b|c.d}
- {tokenizer: {type: ngram, min_gram: 2, max_gram: 3, token_chars: [letter]}, text: "abé1x", gives: ab@0|abé@1|bé@2}
- {tokenizer: {type: edge_ngram, max_gram: 3, token_chars: [custom], custom_token_chars: ab}, text: "abab-b", gives: a|ab|aba|b}
- {tokenizer: {type: ngram, max_gram: 3}, text: x, refused: index.max_ngram_diff}
- {tokenizer: {type: path_hierarchy, skip: 1}, text: /a/b/c/, gives: /b|/b/c|/b/c/}
- {tokenizer: {type: path_hierarchy, delimiter: ., reverse: true}, text: www.a.org, gives: www.a.org|a.org|org}
- {tokenizer: thai, text: ภาษาไทย ok, gives: ภาษา|ไทย|ok}

# Filters
- {filters: [{type: asciifolding, preserve_original: true}], text: Ærø x, gives: AEro@0|Ærø@0|x@1}
- {filters: [cjk_width, decimal_digit, uppercase], text: ａｂ ﾊﾟ ๑٢ ß, gives: AB|パ|12|ß}
- {filters: [{type: lowercase, language: turkish}], text: IŞIK İ, gives: ışık|i}
- {filters: [stop, {type: shingle, max_shingle_size: 3}], text: x the y, gives: "x@0|x _@0|x _ y@0|_ y@1|y@2"}
- {filters: [keyword_repeat, porter_stem, remove_duplicates], text: cats run, gives: cats@0|cat@0|run@1}
- {filters: [{type: edge_ngram, min_gram: 2, max_gram: 3, preserve_original: true}], text: a abcd, gives: a@0|ab@1|abc@1|abcd@1}
- {filters: [{type: common_grams, common_words: [of], query_mode: true}], text: king of spain, gives: king_of|of_spain}
- {filters: [{type: pattern_capture, patterns: ['(\p{Lu}\p{Ll}+)']}], text: OneTwo, gives: OneTwo|One|Two}
- {filters: [fingerprint], text: b a b, gives: a b}
- {filters: [{type: min_hash, bucket_count: 2, hash_count: 8193}], text: a, refused: at most 8192}
- {filters: [{type: multiplexer, filters: ["lowercase, reverse"]}], text: Ab c, gives: Ab@0|ba@0|c@1}
- {filters: [{type: predicate_token_filter, script: {source: "token.term.length() > 1"}}], text: a bb, gives: bb@1}
- filters: [{type: word_delimiter_graph, catenate_words: true, preserve_original: true}]
  text: "wi-fi5 dog's"
  gives: "wi-fi5@0+3/0-6|wifi@0+2/0-5|wi@0+1/0-2|fi@1+1/3-5|5@2+1/5-6|dog's@3+1/7-12|dog@3+1/7-10"
- {filters: [word_delimiter_graph], text: "PowerShot -- XMLFile", gives: Power@0|Shot@1|XMLFile@3}
- {filters: [{type: synonym_graph, synonyms: ["ny, new york"]}], text: ny is, gives: "new@0+1/0-2|ny@0+2/0-2|york@1+1/0-2|is@2+1/3-5"}
- {filters: [{type: synonym_graph, synonyms: ["a b c, d e"]}, flatten_graph], text: a b c x, gives: d@0|a@0|e@1|b@1|c@2|x@3}
- {filters: [{type: synonym, synonyms: ["ny, new york", "a b => c"]}], text: ny is a b x, gives: ny@0|new@0|is@1|york@1|c@2|x@3}
- {filters: [stop, {type: synonym, synonyms: ["the, a b"]}], text: x, refused: "Invalid synonym rule [the, a b]"}

# Languages
- filters: [kstem]
  text: ponies calories crosses boxes churches gizmoes cats ids lens glamorous Cats cafés r2d2s
  gives: pony|calorie|cross|box|church|gizmoe|cat|ids|lens|glamorous|Cats|cafés|r2d2s
- filters: [kstem]
  text: planed died emailed stopped blogged unfriended googled dying planing hopping vlogging gaming texting tweeting
  gives: plan|die|emaile|stop|blogg|unfriended|google|die|plan|hop|vlogg|game|text|tweet
- filters: [kstem]
  text: scalability portability recursivity modularity crispiness geekness tokenization definitions amplifications indexation
  gives: scale|portable|recursive|modular|crispy|geek|token|definition|amplify|index
- filters: [kstem]
  text: tokenizer hotter tidier indexer investors extractor testably scalably lazily optimally algorithmically
  gives: token|hot|tidy|index|invest|extract|test|scale|lazy|optimum|algorithm
- filters: [kstem]
  text: transactional referral bacterial heuristical adaptive informative transitive itemize deployment
  gives: transaction|refer|bacterial|heuristic|adapt|informative|transitive|itemize|deploy
- filters: [{type: stemmer, language: light_english}]
  text: searchable compressible skippable activism elastic idempotency latency conformance resilience africans ambiguities
  gives: search|compressible|skip|activ|elastic|idempotence|latent|conform|resilience|africa|ambiguous
- {filters: [{type: keyword_marker, keywords: [cats]}, kstem], text: cats ponies, gives: cats|pony}
- {analyzer: english, text: "The dog's ponies agreed on hopping technology, as generalization", gives: dog@1|poni@2|agre@3|hop@5|technolog@6|gener@8}
- {analyzer: french, text: "L'église des chevaux nationales", gives: eglis|cheval|national}
- {analyzer: german, text: Häuser der größeren Straßen, gives: haus|gross|strass}
- {analyzer: spanish, text: Los niños de las luces, gives: niñ|luz}
- {analyzer: italian, text: "dell'amicizia", gives: amiciz}
- {analyzer: portuguese, text: canções, gives: canca}
- {analyzer: arabic, text: والكتاب, gives: كتاب}
- {analyzer: czech, text: hradem, gives: hrad}
- {analyzer: bulgarian, text: градовете, gives: град}
- {analyzer: latvian, text: tēvam, gives: tēv}
- {analyzer: hindi, text: लडकों, gives: लडक}
- {analyzer: cjk, text: 東京都 ひ the x, gives: 東京@0|京都@1|ひ@2|x@4}
