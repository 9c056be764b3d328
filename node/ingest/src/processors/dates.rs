//! `date` and `date_index_name`.

use skerry_base::{
    Error, Result,
    date::{DateFormat, Habits, Zone},
};

use super::Edit;
use crate::{
    document::{Document, show},
    error::{excerpt, illegal},
    options::{Options, blame, required},
    path::Path,
    template::{Templated, as_text},
};

const OUTPUT: &str = "yyyy-MM-dd'T'HH:mm:ss.SSSXXX";
/// The English-speaking countries whose weeks start on Sunday.
const SUNDAY_WEEKS: [&str; 6] = ["US", "CA", "IN", "PH", "SG", "ZA"];
/// The label of 1970, with the ten seconds by which TAI was ahead of UTC.
const TAI64_EPOCH: i64 = (1 << 62) + 10;

/// An instant, and the nanoseconds after it.
type Exact = (i64, i64);

enum Format {
    Pattern(DateFormat),
    Tai64n,
}

/// The options by which both read a date.
struct Reading {
    field: Path,
    formats: Vec<Format>,
    zone: Templated<Zone>,
    has_sunday_weeks: Templated<bool>,
}

pub(super) fn date(options: &mut Options) -> Result<Edit> {
    let formats = options.some_texts("formats")?;
    let reading = Reading::new(options, "formats", &formats)?;
    let target = options.path_or("target_field", "@timestamp")?;
    let output = options.optional_text("output_format")?;
    let output = blame("output_format", DateFormat::new(output.as_deref().unwrap_or(OUTPUT)))?;
    Ok(Box::new(move |document| {
        let (exact, zone) = reading.read(document)?;
        document.set(&target, output.print_exact(exact, &zone).into())
    }))
}

/// It leaves an expression of date math in `_index`, which the write works out.
pub(super) fn index_name(options: &mut Options) -> Result<Edit> {
    let formats = options.texts("date_formats")?.unwrap_or_else(|| vec!["yyyy-MM-dd'T'HH:mm:ss.SSSXX".to_owned()]);
    let zone_name = options.peek("timezone").unwrap_or("UTC").to_owned();
    let (reading, zone_name) = (Reading::new(options, "date_formats", &formats)?, Templated::new(&zone_name, as_text)?);
    let prefix = options.templated("index_name_prefix", as_text)?.unwrap_or(Templated::Fixed(String::new()));
    let rounding = options.templated("date_rounding", |unit| match unit {
        "y" | "M" | "w" | "d" | "h" | "H" | "m" | "s" => as_text(unit),
        _ => illegal(format!("[date_rounding] must be one of [y, M, w, d, h, m, s], not [{unit}]")),
    })?;
    let (rounding, index) = (required("date_rounding", rounding)?, Path::new("_index")?);
    let format = options.templated("index_name_format", |text| Ok(DateFormat::new(text)?))?;
    let format = format.unwrap_or(Templated::Fixed(DateFormat::new("yyyy-MM-dd")?));
    Ok(Box::new(move |document| {
        let (exact, zone) = reading.read(document)?;
        let (prefix, rounding, format) = (prefix.of(document)?, rounding.of(document)?, format.of(document)?);
        let (date, zone_name) = (format.print_exact(exact, &zone), zone_name.of(document)?);
        let name = format!("<{prefix}{{{date}||/{rounding}{{{}|{zone_name}}}}}>", format.as_str());
        document.set(&index, name.into())
    }))
}

impl Reading {
    fn new(options: &mut Options, option: &str, formats: &[String]) -> Result<Self> {
        let format = |name: &String| {
            let pattern = match name.as_str() {
                "TAI64N" => return Ok(Format::Tai64n),
                "ISO8601" => "iso8601",
                "UNIX" => "epoch_second",
                "UNIX_MS" => "epoch_millis",
                pattern => pattern,
            };
            blame(option, DateFormat::new(pattern)).map(Format::Pattern)
        };
        Ok(Self {
            field: options.path("field")?,
            formats: formats.iter().map(format).collect::<Result<_>>()?,
            zone: options.templated("timezone", |name| Ok(Zone::parse(name)?))?.unwrap_or(Templated::Fixed(Zone::UTC)),
            has_sunday_weeks: options.templated("locale", has_sunday_weeks)?.unwrap_or(Templated::Fixed(false)),
        })
    }

    fn read(&self, document: &mut Document) -> Result<(Exact, Zone)> {
        let zone = self.zone.of(document)?.into_owned();
        let habits =
            Habits { has_sunday_weeks: *self.has_sunday_weeks.of(document)?, ..Habits::at(document.now_millis) };
        let text = show(document.require(&self.field)?);
        let exact = self.formats.iter().find_map(|format| match format {
            Format::Pattern(pattern) => pattern.parse_logged(&text, &zone, habits).ok(),
            Format::Tai64n => tai64n(&text),
        });
        let unreadable = || Error::illegal_argument(format!("unable to parse date [{}]", excerpt(&text)));
        Ok((exact.ok_or_else(unreadable)?, zone))
    }
}

fn has_sunday_weeks(locale: &str) -> Result<bool> {
    let (language, country) = locale.split_once(['-', '_']).unwrap_or((locale, ""));
    match language.to_ascii_lowercase().as_str() {
        "us" => Ok(true),
        "en" | "english" | "root" | "uk" => Ok(SUNDAY_WEEKS.iter().any(|it| it.eq_ignore_ascii_case(country))),
        _ => illegal(format!(
            "the locale [{}] is not supported: months and days have only English names",
            excerpt(locale)
        )),
    }
}

fn tai64n(text: &str) -> Option<Exact> {
    let (seconds, nanos) =
        text.strip_prefix('@').unwrap_or(text).split_at_checked(16).filter(|(_, it)| it.len() == 8)?;
    let (seconds, nanos) = (i64::from_str_radix(seconds, 16).ok()?, i64::from(u32::from_str_radix(nanos, 16).ok()?));
    let millis = seconds.checked_sub(TAI64_EPOCH)?.checked_mul(1000)?.checked_add(nanos / 1_000_000)?;
    Some((millis, nanos % 1_000_000))
}
