//! Finding the route of a request.

use super::Route;

/// Every route, by path.
pub(super) struct Routes {
    routes: Vec<Route>,
    /// Sorted so that a literal part is tried before a variable one.
    patterns: Vec<Pattern>,
}

struct Pattern {
    parts: Vec<Part>,
    methods: Vec<&'static str>,
    route: usize,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Part {
    Literal(&'static str),
    Variable(&'static str),
}

/// The route of a request, or why it has none.
pub(super) enum Found<'a> {
    /// With the values of the path's variables.
    Route(&'a Route, Vec<(&'static str, &'a str)>),
    /// The methods that the path takes, which may be none.
    Allowed(Vec<&'static str>),
}

impl Routes {
    pub fn new(routes: Vec<Route>) -> Self {
        let part = |part: &'static str| match part.strip_prefix('{').and_then(|rest| rest.strip_suffix('}')) {
            Some(name) => Part::Variable(name),
            None => Part::Literal(part),
        };
        let mut patterns = Vec::new();
        for (route, declared) in routes.iter().enumerate() {
            for (methods, path) in declared.paths.iter().filter_map(|path| path.split_once(' ')) {
                let parts = path.split('/').filter(|part| !part.is_empty()).map(part).collect();
                patterns.push(Pattern { parts, methods: methods.split('|').collect(), route });
            }
        }
        patterns.sort_by(|a, b| a.parts.cmp(&b.parts));
        Self { routes, patterns }
    }

    /// `parts` are the path's, already decoded.
    pub fn find<'a>(&'a self, method: &str, parts: &'a [String]) -> Found<'a> {
        let mut allowed = Vec::new();
        for pattern in self.patterns.iter().filter(|pattern| pattern.parts.len() == parts.len()) {
            let pairs = || pattern.parts.iter().zip(parts);
            if pairs().any(|(part, given)| matches!(part, Part::Literal(literal) if literal != given)) {
                continue;
            }
            let is_typed = pattern.parts.contains(&Part::Variable("type"));
            let fits = |(part, given): (&Part, &String)| match part {
                Part::Literal(_) => true,
                // A path with a type could otherwise take in any API that is missing or misspelt, and write a document.
                Part::Variable("index" | "type") if is_typed => {
                    given == "_doc" || !(given.is_empty() || given.starts_with('_'))
                }
                Part::Variable(_) if is_typed => !(given.is_empty() || looks_like_api(given)),
                Part::Variable(_) => !given.is_empty(),
            };
            if !pairs().all(fits) {
                continue;
            }
            // An API that does not exist is not taken for an index, unless the request could be creating one.
            let is_api = |given: &String| given.starts_with('_') && !given.starts_with("_all");
            let names_api = pairs().any(|(part, given)| *part == Part::Variable("index") && is_api(given));
            if pattern.methods.contains(&method) && (!names_api || matches!(method, "PUT" | "POST")) {
                let variables = pairs().filter_map(|(part, given)| match part {
                    Part::Variable(name) => Some((*name, given.as_str())),
                    Part::Literal(_) => None,
                });
                return Found::Route(&self.routes[pattern.route], variables.collect());
            }
            if !names_api && !is_typed {
                allowed.extend(&pattern.methods);
            }
        }
        allowed.sort_unstable();
        allowed.dedup();
        Found::Allowed(allowed)
    }
}

fn looks_like_api(part: &str) -> bool {
    part.starts_with('_') && part.bytes().all(|byte| byte.is_ascii_lowercase() || byte == b'_')
}
