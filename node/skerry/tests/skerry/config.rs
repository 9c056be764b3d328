//! Where settings come from, and which are refused.

use std::fs;

use skerry::config::{Config, Sources};
use skerry_base::{Result, settings::Settings};
use skerry_repository::Definition;
use skerry_state::Role;

use crate::{
    http::Http,
    lab::{Lab, finish, skerry},
};

fn load(file: impl AsRef<[u8]>, environment: &[(&str, &str)], overrides: &[&str]) -> Result<Config> {
    let dir = tempfile::tempdir().unwrap();
    let path = dir.path().join("elasticsearch.yml");
    fs::write(&path, file).unwrap();
    let environment = environment.iter().map(|(name, value)| (name.to_string(), value.to_string())).collect();
    Sources { file: Some(path), environment, overrides: overrides.iter().map(ToString::to_string).collect() }.load()
}

fn seeds(config: &Config) -> Vec<(&str, u16)> {
    config.discovery.seeds.iter().map(|seed| (seed.host.as_str(), seed.port)).collect()
}

#[test]
fn the_command_line_wins_over_the_environment_over_the_file() {
    let file = "cluster.name: file\nnode: {name: file, attr: {zone: file, rack: file}}\npath.data: file";
    let environment = [
        ("node.name", "env"),
        ("node.attr.zone", "env"),
        ("ES_SETTING_NODE_ATTR_DISK__TYPE", "env"),
        ("path.data", ""),
        ("SOME.OTHER", "ignored"),
    ];
    let config = load(file, &environment, &["node.name=a=b"]).unwrap();
    assert_eq!([&*config.cluster_name, &config.node_name, config.data.to_str().unwrap()], ["file", "a=b", "file"]);
    let attributes: Vec<_> = config.attributes.iter().map(|(name, value)| format!("{name}={value}")).collect();
    assert_eq!(attributes, ["disk_type=env", "rack=file", "zone=env"]);
}

#[test]
fn a_file_reads_the_same_however_it_was_saved() {
    let yaml = "# ours\ncluster:\n  name: café\n\ndiscovery.seed_hosts:\n  - a\n  - \"[::1]:9301\"\n";
    let json = "{\n\t\"cluster\": {\"name\": \"café\"},\n\t\"discovery.seed_hosts\": [\"a\", \"[::1]:9301\"]\n}";
    let listed = "---\ncluster.name: 'café'  \ndiscovery.seed_hosts: a, [::1]:9301";
    for text in [yaml, json, listed] {
        let marked = format!("\u{feff}{}", text.replace('\n', "\r\n"));
        let little: Vec<_> = marked.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let big: Vec<_> = marked.encode_utf16().flat_map(u16::to_be_bytes).collect();
        for bytes in [text.as_bytes(), marked.as_bytes(), &little, &big] {
            let config = load(bytes, &[], &[]).unwrap();
            assert_eq!((&*config.cluster_name, seeds(&config)), ("café", vec![("a", 9300), ("::1", 9301)]));
        }
    }
    assert!(load("# nothing\n", &[], &[]).unwrap().is_alone_by_default);
    assert!(load(b"cluster.name: caf\xe9", &[], &[]).unwrap_err().reason().contains("UTF-8"));
}

#[test]
fn text_that_looks_like_a_number_stays_as_typed() {
    for typed in ["1.10", "007", "0x1F", "1e3", "+5", "1_000", ".inf", "no"] {
        let config = load(format!("node.attr.v: {typed}\ncluster.initial_master_nodes: [{typed}]"), &[], &[]).unwrap();
        assert_eq!([&config.attributes["v"], &config.discovery.initial_masters[0]], [typed; 2]);
    }
}

#[test]
fn variables_are_expanded_once() {
    let file = "node.name: ${POD}-${MISSING:x:y}\ncluster.name: ${NESTED}\ndiscovery.seed_hosts: ['${SEEDS}', c]";
    let config = load(file, &[("POD", "p0"), ("NESTED", "${POD}"), ("SEEDS", "a,b:1")], &[]).unwrap();
    assert_eq!([&config.node_name, &config.cluster_name], ["p0-x:y", "${POD}"]);
    assert_eq!(seeds(&config), [("a", 9300), ("b", 1), ("c", 9300)]);
}

#[test]
fn older_names_work_with_a_warning() {
    let file = "discovery.zen.ping.unicast.hosts: [a]\ndiscovery.zen.minimum_master_nodes: 2\ntransport.tcp.port: 9301\n\
                node.master: false\nnode.ingest: true\nnode.max_local_storage_nodes: 1\nxpack.ml.enabled: false\n\
                discovery.zen.fd.ping_retries: 7\ndiscovery.zen.hosts_provider: file";
    let config = load(file, &[], &[]).unwrap();
    assert_eq!((seeds(&config), config.follower_check.retries), (vec![("a", 9300)], 7));
    assert!(config.discovery.seed_file.unwrap().ends_with("unicast_hosts.txt"));
    assert!(!config.roles.contains(&Role::Master) && config.roles.is_superset(&[Role::Data, Role::Ingest].into()));
    for name in file.lines().map(|line| line.split_once(':').unwrap().0) {
        assert!(config.warnings.iter().any(|warning| warning.contains(name)), "no warning of {name}");
    }
}

#[test]
fn an_older_name_keeps_the_precedence_of_its_source() {
    let config = load("discovery.zen.ping.unicast.hosts: [old]", &[], &["discovery.seed_hosts=new"]).unwrap();
    assert_eq!(seeds(&config), [("new", 9300)]);
    let config = load("discovery.seed_hosts: [new]", &[("discovery.zen.ping.unicast.hosts", "old")], &[]).unwrap();
    assert_eq!(seeds(&config), [("old", 9300)]);
}

#[test]
fn bad_settings_are_refused_by_name() {
    for (file, words) in [
        ("cluster.nmae: a", "unknown setting [cluster.nmae] did you mean [cluster.name]?"),
        ("cluster.routing.allocation.enabled: all", "did you mean [cluster.routing.allocation.enable]?"),
        ("cluster.routing.allocation.enable: some", "one of [all,"),
        ("index.number_of_shards: 1", "a setting of an index"),
        ("node.name: a\nnode: {name: b}", "[node.name] is given twice"),
        ("node.name: a\nnode.name: b", "duplicate"),
        ("node.name: ${UNSET}", "the variable [UNSET], which is not set"),
        ("node.name: [a", "line"),
        ("just words", "names with values"),
        ("node.roles: [master, dta]", "unknown role [dta]"),
        ("node.roles:", "write [] for no roles"),
        ("node.roles: [voting_only]", "needs the role [master]"),
        ("node.roles: [data]", "to join others, set [discovery.seed_hosts]"),
        ("node.roles: [master]\nnode.data: true", "together with [node.roles]"),
        ("path.data: [a, b]", "a single value"),
        ("http.port: 70000", "a port or a range"),
        ("discovery.seed_hosts: ['http://a:9300']", "seed [http://a:9300] must be"),
        ("discovery.type: single-node\ncluster.initial_master_nodes: [a]", "is not allowed when"),
        ("transport.port: 1\ntransport.tcp.port: 2", "the two disagree"),
        ("discovery.zen.ping.multicast.enabled: true", "multicast discovery is not supported"),
        ("discovery.seed_providers: ec2", "the provider [ec2]"),
        ("discovery.ec2.groups: a", "EC2 discovery is not supported"),
        ("plugin.mandatory: a", "plugins are not supported"),
        ("node.attr.zone: a\nnode.attr_file.zone: b", "not both"),
        ("xpack.security.http.ssl.keystore.password: hush", "keystore.password] is not supported; give PEM files"),
        ("xpack.security.authc.anonymous.roles: hush", "[xpack.security.authc.anonymous.roles] is not supported"),
        ("xpack.security.enabld: true", "the nearest that is: [xpack.security.enabled]"),
        ("xpack.security.enrollment.enabled: true", "one of [false]"),
        ("xpack.security.http.ssl.key: a", "add the line `xpack.security.http.ssl.enabled: true`"),
        ("xpack.security.http.ssl.enabled: true", "[xpack.security.http.ssl.certificate] must be set"),
        ("xpack.security.http.ssl.supported_protocols: [TLSv1.1]", "one of [TLSv1.3, TLSv1.2]"),
        ("xpack.security.transport.ssl.verification_mode: none", "one of [full, certificate]"),
        ("xpack.security.transport.ssl: {enabled: true, certificate: a, key: b}", "authorities] must be set"),
        ("xpack.security: {enabled: false, operator.token_file: a}", "token_file] needs security"),
    ] {
        let error = load(file, &[], &[]).unwrap_err();
        assert!(error.reason().contains(words) && !error.reason().contains("hush"), "{file}: {error}");
    }
    for (environment, overrides, words) in [
        (&[][..], &["node.name"][..], "-E takes key=value"),
        (&[], &["node.name=a", "node.name=b"], "given twice"),
        (&[("ELASTIC_PASSWORD", "x"), ("ELASTIC_PASSWORD_FILE", "y")], &[], "not both"),
    ] {
        assert!(load("", environment, overrides).unwrap_err().reason().contains(words), "{words}");
    }
}

#[tokio::test]
async fn a_node_open_to_the_network_must_be_told_so() {
    let lab = Lab::new(&["a"]);
    for setting in ["network.host=0.0.0.0", "http.host=0", "transport.bind_host=::"] {
        assert!(lab.refusal("a", &[setting]).await.contains("`xpack.security.enabled: false`"), "{setting}");
    }
    let mut command = skerry();
    command.current_dir(lab.path("")).args(["-E", "network.host=0.0.0.0", "-E", "xpack.security.enabled=false"]);
    let (started, words) = finish(command, "").await;
    assert!(!started && words.contains("discovery.type: single-node"), "{words}");
    assert!(!lab.path("a").exists() && !lab.path("data").exists());
}

#[tokio::test]
async fn checks_at_the_start_name_the_fix() {
    let mut lab = Lab::of(&["a"]).await;
    let port = lab.transport("a").rsplit_once(':').unwrap().1.to_owned();
    assert!(lab.refusal("b", &[&format!("http.port={port}")]).await.contains("see [http.port]"));
    fs::write(lab.path("file"), "").unwrap();
    assert!(lab.refusal("file", &[]).await.contains("check [path.data]"));
    fs::create_dir_all(lab.path("old/nodes")).unwrap();
    assert!(lab.refusal("old", &[]).await.contains("the data of Elasticsearch"));
    assert!(lab.refusal("b", &["node.nmae=b"]).await.contains("did you mean [node.name]?"));

    let node: Http = lab.start("b", &["node.max_local_storage_nodes=2", "node.attr.zone=z"]).await;
    node.settled("green", 2).await;
    assert!(lab.log("b").contains("[node.max_local_storage_nodes] has no meaning here"));
    assert_eq!(node.get("/_cat/nodeattrs?h=node,attr,value").await, "b zone z\n");
}

#[test]
fn repositories_get_their_settings_and_the_environment_and_show_no_secret() {
    let environment = [
        ("ES_SETTING_S3_CLIENT_DEFAULT_SECRET__KEY", "hush"),
        ("AWS_SESSION_TOKEN", "hush"),
        ("AWS_REGION", "eu-west-1"),
    ];
    let file = "path: {repo: [/a, /b], secrets: /s}\ns3.client.default.endpoint: store.test";
    let config = load(file, &environment, &["azure.client.west.key=hush"]).unwrap();
    assert!(!format!("{config:?}").contains("hush"));
    let s3 = Definition::parse("s3", &Settings::from_json(&serde_json::json!({"bucket": "b"})).unwrap()).unwrap();
    let address = config.repositories.s3_address(&s3).unwrap().unwrap();
    assert_eq!([address.endpoint, address.region], ["https://store.test", "eu-west-1"]);
}
