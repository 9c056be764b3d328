//! The tokenizers whose tokens overlap: n-grams, and the steps of a path.

use std::sync::Arc;

use super::Tokenizer;
use crate::{error::Result, filters::Grams, options::Options, unicode::CharClass};

pub(super) fn letters(options: &mut Options<'_>, from_edge: bool) -> Result<Tokenizer> {
    let grams = Grams::of(options, from_edge, 2)?;
    let (custom, mut classes) = (options.text("custom_token_chars")?, Vec::new());
    for name in options.list("token_chars").unwrap_or_default() {
        match (CharClass::named(&name), &custom) {
            (Some(class), _) => classes.push(class),
            (None, Some(custom)) if name == "custom" => classes.extend(custom.chars().map(CharClass::One)),
            _ => {
                return options
                    .refuse("token_chars", &format!("has [{name}], which is unknown or needs [custom_token_chars]"));
            }
        }
    }
    Ok(Arc::new(move |cutter| {
        let text = cutter.text;
        for run in text.split(|character| !classes.is_empty() && !classes.iter().any(|class| class.has(character))) {
            let start = run.as_ptr().addr() - text.as_ptr().addr();
            grams.of_text(run).try_for_each(|gram| cutter.cut(start + gram.start..start + gram.end, "word"))?;
        }
        Ok(())
    }))
}

pub(super) fn paths(options: &mut Options<'_>) -> Result<Tokenizer> {
    let delimiter = options.character("delimiter", '/')?;
    let replacement = options.character("replacement", delimiter)?.to_string();
    let (skip, is_reversed) = (options.count("skip", 0)?, options.flag("reverse", false)?);
    // The first size of a buffer that grows.
    options.count("buffer_size", 0)?;
    Ok(Arc::new(move |cutter| {
        let text = cutter.text;
        let cuts = text.match_indices(delimiter).map(|(at, found)| if is_reversed { at + found.len() } else { at });
        let mut bounds: Vec<_> = [0].into_iter().chain(cuts).chain([text.len()]).collect();
        bounds.dedup();
        let kept =
            if is_reversed { &bounds[..bounds.len().saturating_sub(skip)] } else { &bounds[skip.min(bounds.len())..] };
        for step in kept.windows(2) {
            let range = if is_reversed { step[0]..kept[kept.len() - 1] } else { kept[0]..step[1] };
            cutter.put(text[range.clone()].replace(delimiter, &replacement), range, "word")?;
        }
        Ok(())
    }))
}
