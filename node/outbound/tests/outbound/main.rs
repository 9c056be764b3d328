//! Files of certificate authorities, as people save them.

use std::fs;

use skerry_base::{
    Result,
    settings::{self, Setting, Settings, Value},
};
use skerry_outbound::{Authority, AuthorityFiles};

const FILES: Setting<Vec<String>> = Setting::new("authorities", "", settings::list);
const PEM: &str = "-----BEGIN CERTIFICATE-----\nAQID\n-----END CERTIFICATE-----\n";

fn read(content: &str) -> Result<Vec<Authority>> {
    let folder = tempfile::tempdir()?;
    fs::write(folder.path().join("ca.crt"), content)?;
    let given = Settings([(FILES.name.to_owned(), Value::Text("ca.crt".to_owned()))].into());
    AuthorityFiles::new(&FILES, &given, folder.path())?.read()
}

#[test]
fn a_file_from_windows_reads_like_a_clean_one() {
    let saved = format!("\u{feff}{PEM}\n{PEM}").replace('\n', "\r\n");
    assert_eq!(read(&saved), Ok(vec![Authority::from(vec![1, 2, 3]); 2]));
}

#[test]
fn a_file_with_no_certificate_is_refused_by_name() {
    assert!(read("nothing").is_err_and(|error| error.to_string().contains("ca.crt] in [authorities]")));
}
