//! Stemmers, stop words and spelling variants, by language.

mod krovetz;
mod light;
mod porter;
mod spelling;
mod suffixes;
mod word;

use frostem::Stemmer;

use crate::{
    error::{AnalysisError, Result},
    filters::Filter,
    options::{Options, Words},
    unicode,
};

const ENGLISH: &str = "a an and are as at be but by for if in into is it no not of on or such that the their then there these \
    they this to was will with";
const CODES: &str = "arabic:ar armenian:hy basque:eu bengali:bn brazilian:pt bulgarian:bg catalan:ca czech:cs danish:da dutch:nl \
    estonian:et finnish:fi french:fr galician:gl german:de greek:el hindi:hi hungarian:hu indonesian:id irish:ga italian:it \
    latvian:lv lithuanian:lt norwegian:no persian:fa portuguese:pt romanian:ro russian:ru sorani:ku spanish:es swedish:sv \
    thai:th turkish:tr";

pub(crate) fn stop_words(language: &str) -> Option<Vec<&'static str>> {
    match language {
        "none" | "serbian" => Some(Vec::new()),
        "english" => Some(ENGLISH.split(' ').collect()),
        _ => {
            let (_, code) =
                CODES.split(' ').filter_map(|pair| pair.split_once(':')).find(|(name, _)| *name == language)?;
            stop_words::lookup(code).map(<[_]>::to_vec)
        }
    }
}

/// What may stand before an apostrophe at the start of a word.
pub(crate) fn articles(language: &str) -> Words {
    let articles = match language {
        "catalan" => "d l m n s t",
        "irish" => "d m b",
        "italian" => "c l all dall dell nell sull coll pell gl agl dagl degl negl sugl un m t s v d",
        _ => "l m t qu n s j d c jusqu quoiqu lorsqu puisqu",
    };
    articles.split(' ').map(str::to_owned).collect()
}

pub(crate) fn lowercase_of(language: &str) -> fn(&str) -> String {
    match language {
        "greek" => spelling::greek_lowercase,
        "irish" => spelling::irish_lowercase,
        "turkish" => |term| unicode::lowered(&term.replace("I\u{307}", "i").replace('I', "ı")),
        _ => unicode::lowered,
    }
}

/// The `lowercase` filter, for its option `language`.
pub(crate) fn lowercase(options: &mut Options<'_>) -> Result<fn(&str) -> String> {
    options.choice("language", &["", "greek", "irish", "turkish"].map(|language| (language, lowercase_of(language))))
}

pub(crate) fn without_possessive(term: &str) -> String {
    term.strip_suffix(['s', 'S']).and_then(|rest| rest.strip_suffix(['\'', '’', '＇'])).unwrap_or(term).to_owned()
}

pub(crate) fn possessive() -> Filter {
    Filter { is_normalizing: false, ..Filter::normalizing(without_possessive) }
}

/// Snowball's stemmer, under the name that Lucene knows it by.
pub(crate) fn snowball(language: &str) -> Result<Filter> {
    let own = match language {
        "dutch" => "dutch_porter",
        "kp" | "dutch_kp" => "dutch",
        "german2" => "german",
        "porter2" => "english",
        other => other,
    };
    let stemmer = Stemmer::try_from_name(own)
        .map_err(|_| AnalysisError::Unknown { kind: "stemmer", name: language.to_owned() })?;
    Ok(Filter::stemming(move |term| stemmer.stem(term).into_owned()))
}

pub(crate) fn stemmer(language: &str) -> Option<Filter> {
    let stem: fn(&str) -> String = match language {
        "english" | "porter" => porter::stem,
        "light_english" | "kstem" => krovetz::stem,
        "possessive_english" => return Some(possessive()),
        "minimal_english" => light::english_plural,
        "light_french" => light::french,
        "minimal_french" => light::french_plural,
        "light_german" => light::german,
        "light_italian" => light::italian,
        "light_portuguese" => light::portuguese,
        "light_spanish" => light::spanish,
        "arabic" => suffixes::arabic,
        "bengali" => suffixes::bengali,
        "bulgarian" => suffixes::bulgarian,
        "czech" => suffixes::czech,
        "latvian" => suffixes::latvian,
        "sorani" => suffixes::sorani,
        // Snowball's would leave one letter of a short word.
        "greek" => |term| {
            if term.chars().count() < 4 {
                term.to_owned()
            } else {
                Stemmer::new(frostem::Algorithm::Greek).stem(term).into_owned()
            }
        },
        // No crate has stemmers of their own.
        "brazilian" | "galician" => {
            |term| word::without_accents(&Stemmer::new(frostem::Algorithm::Portuguese).stem(&unicode::lowered(term)))
        }
        other => return snowball(other).ok(),
    };
    Some(Filter::stemming(stem))
}

pub(crate) fn build(kind: &str, options: &mut Options<'_>) -> Result<Option<Filter>> {
    let mut language = |default: &str| {
        Result::<_>::Ok(
            options.text("language")?.or(options.text("name")?).map_or(default.to_owned(), |name| name.to_lowercase()),
        )
    };
    Ok(match kind {
        "snowball" => Some(snowball(&language("english")?)?),
        "stemmer" => {
            let name = language("porter")?;
            Some(stemmer(&name).ok_or(AnalysisError::Unknown { kind: "stemmer", name })?)
        }
        "kstem" => stemmer(kind),
        "porter_stem" | "arabic_stem" | "brazilian_stem" | "czech_stem" | "dutch_stem" | "french_stem"
        | "german_stem" | "persian_stem" | "russian_stem" => stemmer(kind.trim_end_matches("_stem")),
        _ => spelling::normalizer(kind).map(Filter::normalizing),
    })
}
