//! Text as people write it: files as editors save them, and words in any case.

use std::{io, path::Path};

use crate::env::FileSystem;

const MOST_BYTES: usize = 1 << 20;

/// A small file that the user supplies, which may be read-only. An error names the file.
pub fn read(files: &dyn FileSystem, path: &Path) -> io::Result<String> {
    let invalid = |why| io::Error::new(io::ErrorKind::InvalidData, format!("[{}] {why}", path.display()));
    let bytes = files.read_foreign(path, MOST_BYTES + 1)?;
    if bytes.len() > MOST_BYTES {
        return Err(invalid("is larger than 1mb"));
    }
    decode(&bytes).ok_or_else(|| invalid("is not text in UTF-8"))
}

/// The lines that are not blank, without the space around them.
pub fn filled_lines(text: &str) -> impl Iterator<Item = &str> {
    // Files that were joined may have a byte order mark in the middle.
    let lines = text.split(['\n', '\r']).map(|line| line.trim_start_matches('\u{feff}').trim());
    lines.filter(|line| !line.is_empty())
}

/// The one value in a file, or what to say after the file's name.
pub fn only_line(text: &str) -> Result<&str, &'static str> {
    let mut lines = filled_lines(text);
    match (lines.next(), lines.next()) {
        (Some(line), None) => Ok(line),
        (None, _) => Err("is empty"),
        (Some(_), Some(_)) => Err("has more than one line"),
    }
}

/// The text in a file: UTF-8, or UTF-16 if it starts with a byte order mark. The mark is left out.
pub fn decode(bytes: &[u8]) -> Option<String> {
    let wide = |bytes: &[u8], unit: fn([u8; 2]) -> u16| match bytes.as_chunks() {
        (units, []) => char::decode_utf16(units.iter().copied().map(unit)).collect::<Result<_, _>>().ok(),
        _ => None,
    };
    match bytes {
        [0xFF, 0xFE, rest @ ..] => wide(rest, u16::from_le_bytes),
        [0xFE, 0xFF, rest @ ..] => wide(rest, u16::from_be_bytes),
        [0xEF, 0xBB, 0xBF, rest @ ..] | rest => String::from_utf8(rest.to_vec()).ok(),
    }
}

/// What `word` stands for among `choices`, in any case. The error lists their words, for a message.
pub fn choose<T: Copy>(word: &str, choices: &[(&str, T)]) -> Result<T, String> {
    let chosen = choices.iter().find(|(known, _)| known.eq_ignore_ascii_case(word)).map(|(_, meaning)| *meaning);
    let words = choices.iter().map(|(known, _)| *known).filter(|known| !known.is_empty());
    chosen.ok_or_else(|| format!("one of [{}]", Vec::from_iter(words).join(", ")))
}
