//! The options of one analyzer or part. Any that nothing asks for is refused.

use std::collections::{BTreeMap, BTreeSet};

use skerry_base::settings::{self, Value};

use crate::{
    Spec,
    error::{AnalysisError, Result, invalid},
    languages,
};

pub(crate) type Words = BTreeSet<String>;

pub(crate) struct Options<'a> {
    /// The part's name, for errors.
    pub owner: &'a str,
    pub spec: &'a Spec,
    /// Whether it is used by its type's name, with no definition.
    pub is_bare: bool,
    given: BTreeMap<String, Value>,
}

impl<'a> Options<'a> {
    pub fn new(owner: &'a str, spec: &'a Spec, given: Option<BTreeMap<String, Value>>) -> Self {
        Self { owner, spec, is_bare: given.is_none(), given: given.unwrap_or_default() }
    }

    /// Options that a built-in analyzer gives one of its parts.
    pub fn with(mut self, options: &[(&str, &str)]) -> Self {
        self.given.extend(options.iter().map(|(name, value)| ((*name).to_owned(), Value::Text((*value).to_owned()))));
        self
    }

    pub fn refuse<T>(&self, name: &str, why: &str) -> Result<T> {
        invalid(format!("[{name}] of [{}] {why}", self.owner))
    }

    pub fn text(&mut self, name: &str) -> Result<Option<String>> {
        self.typed(name, settings::text)
    }

    pub fn required(&mut self, name: &str) -> Result<String> {
        self.text(name)?.map_or_else(|| self.refuse(name, "is required"), Ok)
    }

    pub fn flag(&mut self, name: &str, default: bool) -> Result<bool> {
        Ok(self.typed(name, settings::boolean)?.unwrap_or(default))
    }

    pub fn count(&mut self, name: &str, default: usize) -> Result<usize> {
        Ok(self.typed(name, settings::integer::<0, { i32::MAX as u32 }>)?.map_or(default, |count| count as usize))
    }

    pub fn positive(&mut self, name: &str, default: usize) -> Result<usize> {
        Ok(self.typed(name, settings::integer::<1, { i32::MAX as u32 }>)?.map_or(default, |count| count as usize))
    }

    pub fn character(&mut self, name: &str, default: char) -> Result<char> {
        self.text(name)?
            .map_or(Ok(default), |text| text.parse().or_else(|_| self.refuse(name, "must be one character")))
    }

    pub fn choice<T: Copy>(&mut self, name: &str, choices: &[(&str, T)]) -> Result<T> {
        let given = self.text(name)?;
        let word = given.as_deref().or(choices.first().map(|(default, _)| *default)).unwrap_or_default();
        skerry_base::text::choose(word, choices).or_else(|expected| self.refuse(name, &format!("must be {expected}")))
    }

    /// A list, or one text with commas.
    pub fn list(&mut self, name: &str) -> Option<Vec<String>> {
        self.given.remove(name).map(|value| match value {
            Value::List(items) => items,
            Value::Text(text) => {
                text.split(',').map(str::trim).filter(|item| !item.is_empty()).map(str::to_owned).collect()
            }
        })
    }

    /// Rules that may have commas in them, from `name` or from the file in `NAME_path`.
    pub fn rules(&mut self, name: &str) -> Result<Option<Vec<String>>> {
        let own = self.given.remove(name).map(|value| match value {
            Value::List(items) => items,
            Value::Text(text) => vec![text],
        });
        self.or_file(name, own)
    }

    /// Words from `name` or from the file in `NAME_path`.
    pub fn words(&mut self, name: &str) -> Result<Option<Words>> {
        let own = self.list(name);
        let words = self.or_file(name, own)?;
        Ok(words.map(|words| words.into_iter().filter(|word| !word.starts_with("# ")).collect()))
    }

    pub fn required_words(&mut self, name: &str) -> Result<Words> {
        self.words(name)?.map_or_else(|| self.refuse(name, &format!("is required, or else [{name}_path]")), Ok)
    }

    /// Words, where `_english_` and its like stand for a language's stop words.
    pub fn stop_words(&mut self, name: &str, default: &str) -> Result<Words> {
        let mut words = Words::new();
        for word in self.words(name)?.unwrap_or_else(|| [format!("_{default}_")].into()) {
            match word.strip_prefix('_').and_then(|rest| languages::stop_words(rest.strip_suffix('_')?)) {
                Some(known) => words.extend(known.into_iter().map(str::to_owned)),
                None => drop(words.insert(word)),
            }
        }
        Ok(words)
    }

    /// The options whose names start with `prefix`, without it.
    pub fn below(&mut self, prefix: &str) -> BTreeMap<String, Value> {
        let found = self.given.extract_if(.., |name, _| name.starts_with(prefix));
        found.map(|(name, value)| (name[prefix.len()..].to_owned(), value)).collect()
    }

    pub fn finish(self) -> Result<()> {
        self.given.keys().next().map_or(Ok(()), |name| self.refuse(name, "is unknown or not supported"))
    }

    fn typed<T>(&mut self, name: &str, read: fn(&str, &Value) -> skerry_base::Result<T>) -> Result<Option<T>> {
        let read = |value| {
            read(&format!("{}.{name}", self.owner), &value).map_err(|error| AnalysisError::Invalid(error.to_string()))
        };
        self.given.remove(name).map(read).transpose()
    }

    fn or_file(&mut self, name: &str, own: Option<Vec<String>>) -> Result<Option<Vec<String>>> {
        let option = format!("{name}_path");
        let Some(path) = self.text(&option)? else { return Ok(own) };
        if own.is_some() {
            return self.refuse(&option, &format!("cannot stand beside [{name}]"));
        }
        let text = match &self.spec.files {
            None => "",
            Some(files) => files
                .get(&path)
                .map_or_else(|| self.refuse(&option, &format!("names the missing file [{path}]")), Ok)?,
        };
        let lines = text
            .split(['\r', '\n'])
            .map(str::trim)
            .filter(|line| !line.is_empty() && (!line.starts_with('#') || name == "mappings"));
        Ok(Some(lines.map(str::to_owned).collect()))
    }
}
