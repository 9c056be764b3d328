//! The manual's links lead somewhere, and some lead to each page.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

/// The anchors that GitHub gives a page's headings.
fn anchors(page: &str) -> BTreeSet<String> {
    let headings = page.lines().filter(|line| line.starts_with('#')).map(|line| line.trim_start_matches('#').trim());
    let is_kept = |c: &char| c.is_alphanumeric() || "-_".contains(*c);
    headings.map(|words| words.to_lowercase().replace(' ', "-").chars().filter(is_kept).collect()).collect()
}

/// Where a page's links point, but for those in code and those to the web.
fn targets(page: &str) -> Vec<&str> {
    let prose = page.split("```").step_by(2).flat_map(|part| part.split("](").skip(1));
    prose.filter_map(|rest| Some(rest.split_once(')')?.0)).filter(|target| !target.contains("://")).collect()
}

#[test]
fn every_link_leads_somewhere_and_every_page_is_reached() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("..").canonicalize().unwrap();
    let (mut unread, mut broken) = (vec![root.join("README.md")], Vec::new());
    let mut reached = BTreeSet::from_iter(unread.clone());
    while let Some(path) = unread.pop() {
        for target in targets(&fs::read_to_string(&path).unwrap()) {
            let (file, anchor) = target.split_once('#').unwrap_or((target, ""));
            let file = if file.is_empty() { Ok(path.clone()) } else { path.with_file_name(file).canonicalize() };
            let has_anchor = |file: &PathBuf| anchors(&fs::read_to_string(file).unwrap()).contains(anchor);
            match file.ok().filter(|file| anchor.is_empty() || has_anchor(file)) {
                Some(file) if reached.insert(file.clone()) && file.extension().is_some_and(|it| it == "md") => {
                    unread.push(file)
                }
                Some(_) => {}
                None => broken.push(format!("{}: {target}", path.display())),
            }
        }
    }
    assert_eq!(broken, Vec::<String>::new());

    let files = ["docs", "docs/kubernetes"].into_iter().flat_map(|folder| fs::read_dir(root.join(folder)).unwrap());
    let orphans = files.map(|file| file.unwrap().path()).filter(|file| file.is_file() && !reached.contains(file));
    assert_eq!(Vec::from_iter(orphans), Vec::<PathBuf>::new());
}
