//! The declarations of the routes.

use std::{collections::BTreeSet, sync::Arc};

use skerry_rest::{kit::Route, routes};

fn row(route: &Route) -> String {
    let code =
        |items: Vec<String>, between| items.iter().map(|item| format!("`{item}`")).collect::<Vec<_>>().join(between);
    let paths = route.paths.iter().map(|path| path.replace('|', ",")).collect();
    let lacking =
        route.lacking.iter().map(|(name, only)| only.map_or(name.to_string(), |only| format!("{name}={only}")));
    let taken = route.taken.iter().map(ToString::to_string).collect();
    format!("| {} | {} | {} |", code(paths, "<br>"), code(taken, " "), code(lacking.collect(), " "))
}

#[test]
fn the_manual_lists_the_routes_as_they_are_declared() {
    let manual = include_str!("../../../../docs/api.md");
    let is_route = |line: &&str| {
        ["GET", "HEAD", "PUT", "POST", "DELETE"].iter().any(|method| line.starts_with(&format!("| `{method}")))
    };
    let listed: BTreeSet<_> = manual.lines().filter(is_route).map(str::to_owned).collect();
    let declared: Vec<_> = routes(Arc::default(), skerry::feature_routes()).iter().map(row).collect();
    let missing: Vec<_> = declared.iter().filter(|row| !listed.contains(*row)).cloned().collect();
    assert!(missing.is_empty(), "docs/api.md lacks these rows:\n{}", missing.join("\n"));
    assert_eq!(listed.len(), declared.len(), "docs/api.md has a row for no route");
}

#[test]
fn nothing_is_declared_twice() {
    let mut paths = BTreeSet::new();
    for route in routes(Arc::default(), skerry::feature_routes()) {
        for (methods, path) in route.paths.iter().map(|path| path.split_once(' ').unwrap()) {
            let parts: Vec<_> = path.split('/').map(|part| if part.starts_with('{') { "*" } else { part }).collect();
            assert!(methods.split('|').all(|method| paths.insert((method, parts.clone()))), "{path}");
        }
        let mut names = BTreeSet::new();
        for name in route.taken.iter().chain(route.lacking.iter().map(|(name, _)| name)) {
            assert!(names.insert(name), "[{name}] of {:?}", route.paths);
        }
    }
}
