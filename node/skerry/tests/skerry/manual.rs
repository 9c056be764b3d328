//! The manual lists every setting with its default, and no others.

use std::collections::BTreeMap;

use skerry::config::{NO_MEANING, declared};
use skerry_state::index_settings;

const MANUAL: &str = include_str!("../../../../docs/configuration.md");

/// The name and default in each row of the tables headed `Setting | Default`. A default in words counts as none.
fn documented() -> BTreeMap<&'static str, &'static str> {
    let tables = MANUAL.split("\n\n").filter(|block| block.starts_with("| Setting | Default |"));
    let code = |cell: &'static str| cell.trim().strip_prefix('`').and_then(|rest| rest.strip_suffix('`'));
    let row = |line: &'static str| {
        let mut cells = line.split('|').skip(1);
        (code(cells.next().unwrap()).unwrap(), code(cells.next().unwrap()).unwrap_or(""))
    };
    // Names with capitals stand for families, such as `node.attr.NAME`.
    tables.flat_map(|table| table.lines().skip(2)).map(row).filter(|(name, _)| *name == name.to_lowercase()).collect()
}

#[test]
fn the_manual_has_every_setting_with_its_default() {
    let mut documented = documented();
    for setting in declared().iter().chain(index_settings::all()) {
        let name = setting.name();
        assert_eq!(documented.remove(name), Some(setting.default_text()), "[{name}] in docs/configuration.md");
    }
    assert_eq!(documented, BTreeMap::new(), "these are not settings");
    for (name, _) in NO_MEANING {
        assert!(MANUAL.contains(&format!("`{name}`")), "[{name}] is not in docs/configuration.md");
    }
}
