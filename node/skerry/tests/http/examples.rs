//! Sends the requests that the manual shows, page by page, each page to a new node. A section that is
//! named in `examples.yml`, as `PAGE#HEADING`, has a node of its own.

use std::{collections::BTreeMap, fs, path::Path};

use serde::Deserialize;
use serde_json::{Value, json};

use crate::node::Node;

const METHODS: [&str; 5] = ["GET", "HEAD", "PUT", "POST", "DELETE"];

/// What a page takes for granted. `$node`, `$http` and `$transport` stand for the node's id, port and address.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Setting {
    is_secure: bool,
    has_mail: bool,
    /// Requests, written as on a page.
    before: String,
    /// The page's placeholders.
    swaps: BTreeMap<String, String>,
    /// The start of a request that needs what a test has not, and words of the refusal that shows it was understood.
    refused: BTreeMap<String, String>,
}

/// The first line and the body of each request in these lines.
fn requests<'a>(lines: impl Iterator<Item = Option<&'a str>>) -> Vec<(String, String)> {
    let (mut found, mut is_open) = (Vec::<(String, String)>::new(), false);
    for line in lines {
        match line.and_then(|line| line.split_once(' ')).filter(|(method, _)| METHODS.contains(method)) {
            Some((method, rest)) => {
                let rest = rest.split("  #").next().unwrap().trim();
                let (path, body) = rest.find(" {").map_or((rest, ""), |at| rest.split_at(at));
                found.push((format!("{method} {}", path.trim()), body.to_owned()));
                is_open = true;
            }
            None => match (line, found.last_mut().filter(|_| is_open)) {
                (Some(line), Some((_, body))) => *body += &format!("{line}\n"),
                _ => is_open = false,
            },
        }
    }
    found
}

/// Each line of a page, if it is code: fenced, or indented as in a list or outside one.
fn code(page: &str) -> impl Iterator<Item = Option<&str>> {
    let mut is_fenced = false;
    page.lines().map(move |line| {
        let is_fence = line.trim_start().starts_with("```");
        is_fenced ^= is_fence;
        (!is_fence && (is_fenced || line.starts_with("    "))).then(|| line.trim_start())
    })
}

async fn faults(page: &str, setting: Setting) -> Vec<String> {
    let shown = requests(code(page));
    if shown.is_empty() {
        return Vec::new();
    }
    let mail = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let smtp = json!({"host": "127.0.0.1", "port": mail.local_addr().unwrap().port()});
    let account =
        json!({"xpack.notification.email.account.work": {"email_defaults.from": "a@example.org", "smtp": smtp}});
    let node = match setting {
        Setting { is_secure: true, .. } => Node::secure().await,
        Setting { has_mail, .. } => Node::alone(if has_mail { account } else { json!({}) }).await,
    };
    let (port, transport) = (node.running.http_address().port(), node.running.core.cluster.node().transport_address);
    let fill = |text: &str| {
        let text = setting.swaps.iter().fold(text.to_owned(), |text, (from, to)| text.replace(from, to));
        text.replace("$node", &node.id())
            .replace("$http", &port.to_string())
            .replace("$transport", &transport.to_string())
    };
    let mut faults = Vec::new();
    for (line, body) in requests(setting.before.lines().map(Some)).into_iter().chain(shown) {
        let sent = if body.trim().is_empty() { Value::Null } else { fill(&body).into() };
        let (status, reply) = node.call(&fill(&line), sent).await;
        let is_right = match setting.refused.iter().find(|(start, _)| line.starts_with(*start)) {
            Some((_, words)) => status >= 400 && reply.to_string().contains(words),
            None => status < 300 && reply["errors"] != true,
        };
        faults.extend((!is_right).then(|| format!("{line}: {status} {reply}")));
    }
    node.running.stop().await;
    faults
}

#[tokio::test]
async fn the_requests_in_the_manual_work() {
    let mut settings: BTreeMap<String, Setting> = serde_yaml::from_str(include_str!("examples.yml")).unwrap();
    let (root, mut all) = (Path::new(env!("CARGO_MANIFEST_DIR")).join("../../docs"), Vec::new());
    let files = [root.clone(), root.join("kubernetes")].into_iter().flat_map(|dir| fs::read_dir(dir).unwrap());
    for path in files.map(|file| file.unwrap().path()).filter(|path| path.extension().is_some_and(|it| it == "md")) {
        let name = path.strip_prefix(&root).unwrap().to_str().unwrap();
        let (mut rest, mut found) = (String::new(), Vec::new());
        for section in fs::read_to_string(&path).unwrap().split("\n## ") {
            match settings.remove(&format!("{name}#{}", section.lines().next().unwrap())) {
                Some(setting) => found.extend(faults(section, setting).await),
                None => rest += &format!("{section}\n"),
            }
        }
        found.extend(faults(&rest, settings.remove(name).unwrap_or_default()).await);
        all.extend(found.into_iter().map(|fault| format!("{name}: {fault}")));
    }
    assert!(all.is_empty(), "what a page takes for granted goes in examples.yml:\n{}", all.join("\n"));
    assert_eq!(Vec::from_iter(settings.keys()), [""; 0], "these pages are gone");
}
