//! `csv`: one line, as in RFC 4180.

use skerry_base::Result;

use super::{Edit, Input};
use crate::{
    error::illegal,
    options::{Options, refusal},
};

#[derive(Clone, Copy)]
struct Dialect {
    separator: char,
    quote: char,
    trims: bool,
}

pub(super) fn read(options: &mut Options) -> Result<Edit> {
    let (input, empty) = (Input::read(options)?, options.value("empty_value"));
    let targets = options.paths("target_fields")?;
    let mut character = |name, usual| {
        let parse = |text: String| text.parse().map_err(|_| refusal(name, "has to be a single character"));
        options.optional_text(name)?.map_or(Ok(usual), parse)
    };
    let dialect = Dialect {
        separator: character("separator", ',')?,
        quote: character("quote", '"')?,
        trims: options.flag("trim", false)?,
    };
    Ok(Box::new(move |document| {
        let Some(line) = input.text(document)? else { return Ok(()) };
        for (target, cell) in targets.iter().zip(dialect.cells(line.trim_end_matches(['\r', '\n']), targets.len())?) {
            let value = if cell.is_empty() { empty.clone() } else { Some(cell.into()) };
            value.map_or(Ok(()), |value| document.set(target, value))?;
        }
        Ok(())
    }))
}

impl Dialect {
    /// The first `most`.
    fn cells(self, line: &str, most: usize) -> Result<Vec<String>> {
        let is_blank = |it: char| matches!(it, ' ' | '\t') && it != self.separator;
        let (mut cells, mut next) = (Vec::new(), Some(line));
        while let Some(rest) = next.filter(|_| cells.len() < most) {
            let (cell, after) = match rest.trim_start_matches(is_blank).strip_prefix(self.quote) {
                Some(quoted) => self.quoted(quoted).map(|(cell, after)| (cell, after.trim_start_matches(is_blank)))?,
                None => {
                    let (cell, after) =
                        rest.split_at(rest.find([self.separator, self.quote, '\r', '\n']).unwrap_or(rest.len()));
                    (if self.trims { cell.trim_matches(is_blank) } else { cell }.to_owned(), after)
                }
            };
            next = after.strip_prefix(self.separator);
            if next.is_none() && !after.is_empty() {
                return illegal(format!("Illegal character inside field at {}", line.len() - after.len()));
            }
            cells.push(cell);
        }
        Ok(cells)
    }

    /// The cell up to its closing quote, and what follows.
    fn quoted(self, mut rest: &str) -> Result<(String, &str)> {
        let mut cell = String::new();
        loop {
            let Some((part, after)) = rest.split_once(self.quote) else { return illegal("Unmatched quote") };
            cell.push_str(part);
            let Some(after_double) = after.strip_prefix(self.quote) else { return Ok((cell, after)) };
            cell.push(self.quote);
            rest = after_double;
        }
    }
}
