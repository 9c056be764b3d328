//! The `_cat` tables.

use std::{borrow::Cow, cmp::Ordering, time::Duration};

use serde_json::{Map, Value};
use skerry_base::{
    Error, Result,
    env::Pool,
    pattern,
    settings::nearest,
    units::{ByteSize, format_duration, parse_duration},
};

use super::{Params, Reply, Request, Route};

/// One value of a table. Cells of one kind sort by value, and empty ones first.
#[derive(Clone, Debug, PartialEq, PartialOrd)]
pub enum Cell {
    Empty,
    Text(String),
    Number(i64),
    Bytes(u64),
    Time(Duration),
    Decimal(f64),
    Percent(f64),
}

impl Cell {
    /// Anything that can be printed.
    pub fn text(value: impl ToString) -> Self {
        Self::Text(value.to_string())
    }

    /// `part` as a whole percentage of `all`.
    pub fn share(part: u64, all: u64) -> Self {
        Self::count((u128::from(part) * 100).checked_div(all.into()).unwrap_or(0))
    }

    /// A count.
    pub fn count(count: impl TryInto<i64>) -> Self {
        Self::Number(count.try_into().unwrap_or(i64::MAX))
    }
}

impl From<Option<Cell>> for Cell {
    fn from(cell: Option<Cell>) -> Self {
        cell.unwrap_or(Self::Empty)
    }
}

/// A column of a table whose rows are `R`.
pub struct Column<R> {
    /// Its name, then its aliases, separated by commas.
    names: Cow<'static, str>,
    help: &'static str,
    is_default: bool,
    /// Whether `detailed` adds it to the default ones.
    is_detail: bool,
    source: Source<R>,
}

enum Source<R> {
    Written(fn(&R) -> Cell),
    Built(Box<dyn Fn(&R) -> Cell + Send + Sync>),
}

impl<R> Column<R> {
    /// A column that shows unless `h` leaves it out.
    pub const fn shown(names: &'static str, help: &'static str, cell: fn(&R) -> Cell) -> Self {
        Self { names: Cow::Borrowed(names), help, is_default: true, is_detail: false, source: Source::Written(cell) }
    }

    /// A column that shows only if `h` asks for it.
    pub const fn extra(names: &'static str, help: &'static str, cell: fn(&R) -> Cell) -> Self {
        Self { names: Cow::Borrowed(names), help, is_default: false, is_detail: false, source: Source::Written(cell) }
    }

    /// A column that shows if `h` or `detailed` asks for it.
    pub const fn detail(names: &'static str, help: &'static str, cell: fn(&R) -> Cell) -> Self {
        Self { names: Cow::Borrowed(names), help, is_default: false, is_detail: true, source: Source::Written(cell) }
    }

    /// As [`Column::extra`], for one of a family that several tables share.
    pub fn built(names: String, help: &'static str, cell: impl Fn(&R) -> Cell + Send + Sync + 'static) -> Self {
        Self { names: names.into(), help, is_default: false, is_detail: false, source: Source::Built(Box::new(cell)) }
    }

    fn cell(&self, row: &R) -> Cell {
        match &self.source {
            Source::Written(cell) => cell(row),
            Source::Built(cell) => cell(row),
        }
    }

    fn name(&self) -> &str {
        self.names.split(',').next().unwrap_or_default()
    }
}

/// The route of a table. `rows` is not called for `help`, nor if the request is wrong.
pub fn route<R, F>(paths: &'static [&'static str], columns: &'static [Column<R>], rows: fn(Request) -> F) -> Route
where
    R: Send + 'static,
    F: Future<Output = Result<Vec<R>>> + Send + 'static,
{
    let handler = move |request: Request| async move {
        if request.params.flag("help", false)? {
            return Ok(Reply::text(help(columns)));
        }
        let (layout, actions) = (Layout::new(columns, &request.params, request.wants_json)?, request.actions.clone());
        let rows = rows(request).await?;
        super::request::compute(&actions, Pool::Search, rows.len() * 100, move || layout.render(rows)).await
    };
    Route { is_table: true, ..Route::read(paths, handler).takes("v h s help bytes time") }
}

/// The names of the columns that a request shows or sorts by, so that only their figures are gathered.
pub fn used<R>(columns: &'static [Column<R>], params: &Params) -> Result<Vec<&'static str>> {
    let Layout { columns, order, .. } = Layout::new(columns, params, false)?;
    let sorting = order.into_iter().map(|(column, _)| column);
    Ok(columns.into_iter().map(|(_, column)| column).chain(sorting).map(Column::name).collect())
}

fn help<R>(columns: &[Column<R>]) -> String {
    let line = |column: &Column<R>| {
        let aliases = column.names.split_once(',').unwrap_or_default().1;
        [column.name(), "|", aliases, "|", column.help].map(|text| Some(text.to_owned())).to_vec()
    };
    align(&columns.iter().map(line).collect::<Vec<_>>(), &[false; 5])
}

/// What a request asks of a table.
struct Layout<R: 'static> {
    /// Each with its heading, which is the name or alias that was asked for.
    columns: Vec<(String, &'static Column<R>)>,
    /// Each with whether it descends.
    order: Vec<(&'static Column<R>, bool)>,
    has_headings: bool,
    is_json: bool,
    byte_unit: Option<u64>,
    time_unit: Option<Duration>,
}

impl<R> Layout<R> {
    fn new(all: &'static [Column<R>], params: &Params, is_json: bool) -> Result<Self> {
        let find = |name: &str| all.iter().find(|column| column.names.split(',').any(|known| known == name));
        let (mut columns, with_primaries) = (Vec::new(), params.flag("pri", false)?);
        for name in params.list("h") {
            if name.contains('*') {
                let matches = |column: &&Column<R>| column.names.split(',').any(|known| pattern::matches(&name, known));
                columns.extend(all.iter().filter(matches).map(|column| (column.name().to_owned(), column)));
                continue;
            }
            let column = find(&name).ok_or_else(|| {
                let hint = nearest(&name, all.iter().map(Column::name)).map(|name| format!("did you mean [{name}]?"));
                let hint = hint.unwrap_or_else(|| "[help] lists the columns".to_owned());
                Error::illegal_argument(format!("the column [{name}] is unknown or not supported; {hint}"))
            })?;
            columns.push((name, column));
            // `pri` puts beside a figure that of the primaries alone.
            let of_primaries = find(&format!("pri.{}", column.name())).filter(|_| with_primaries);
            columns.extend(of_primaries.map(|column| (column.name().to_owned(), column)));
        }
        if params.list("h").is_empty() {
            let (has_clock, is_detailed) = (params.flag("ts", true)?, params.flag("detailed", false)?);
            let shows = |column: &&Column<R>| {
                (column.is_default || (column.is_detail && is_detailed))
                    && (has_clock || !matches!(column.name(), "epoch" | "timestamp"))
            };
            columns.extend(all.iter().filter(shows).map(|column| (column.name().to_owned(), column)));
        }
        let sort_key = |key: &String| {
            let name = key.strip_suffix(":desc").or_else(|| key.strip_suffix(":asc")).unwrap_or(key);
            let unknown = || Error::illegal_argument(format!("Unable to sort by unknown sort key `{name}`"));
            Ok((find(name).ok_or_else(unknown)?, key.ends_with(":desc")))
        };
        let byte_unit =
            |unit| ByteSize::unit(unit).ok_or_else(|| params.invalid("bytes", "a unit such as [b] or [mb]"));
        let time_unit = |unit: &str| {
            let one = parse_duration("time", &format!("1{unit}")).ok().flatten();
            one.filter(|_| unit.chars().all(char::is_alphabetic))
                .ok_or_else(|| params.invalid("time", "a unit such as [ms] or [s]"))
        };
        Ok(Self {
            columns,
            order: params.list("s").iter().map(sort_key).collect::<Result<_>>()?,
            has_headings: params.flag("v", false)?,
            is_json,
            byte_unit: params.text("bytes").map(byte_unit).transpose()?,
            time_unit: params.text("time").map(time_unit).transpose()?,
        })
    }

    fn render(&self, rows: Vec<R>) -> Result<Reply> {
        let keys = |row: &R| self.order.iter().map(|(column, _)| column.cell(row)).collect::<Vec<_>>();
        let cells = |row: &R| self.columns.iter().map(|(_, column)| column.cell(row)).collect::<Vec<_>>();
        let mut rows: Vec<_> = rows.iter().map(|row| (keys(row), cells(row))).collect();
        rows.sort_by(|(a, _), (b, _)| {
            let orders = a.iter().zip(b).zip(&self.order).map(|((a, b), (_, descends))| {
                let order = a.partial_cmp(b).unwrap_or(Ordering::Equal);
                if *descends { order.reverse() } else { order }
            });
            orders.fold(Ordering::Equal, Ordering::then)
        });
        let printed = rows.iter().map(|(_, cells)| cells.iter().map(|cell| self.print(cell)).collect::<Vec<_>>());
        let headings = || self.columns.iter().map(|(heading, _)| heading.clone());
        if self.is_json {
            let object =
                |row: Vec<Option<String>>| headings().zip(row.into_iter().map(Value::from)).collect::<Map<_, _>>();
            return Reply::json(&printed.map(object).collect::<Vec<_>>());
        }
        let is_figure = |at: usize| rows.iter().any(|(_, cells)| !matches!(cells[at], Cell::Empty | Cell::Text(_)));
        let to_right: Vec<_> = (0..self.columns.len()).map(is_figure).collect();
        let lines: Vec<_> =
            self.has_headings.then(|| headings().map(Some).collect()).into_iter().chain(printed).collect();
        Ok(Reply::text(align(&lines, &to_right)))
    }

    fn print(&self, cell: &Cell) -> Option<String> {
        Some(match cell {
            Cell::Empty => return None,
            Cell::Text(text) => text.clone(),
            Cell::Number(number) => number.to_string(),
            Cell::Bytes(bytes) => {
                self.byte_unit.map_or_else(|| ByteSize(*bytes).to_string(), |unit| (bytes / unit).to_string())
            }
            Cell::Time(time) => match self.time_unit {
                Some(unit) => (time.as_nanos() / unit.as_nanos().max(1)).to_string(),
                None => format_duration(*time),
            },
            Cell::Decimal(number) => format!("{number:.2}"),
            Cell::Percent(percent) => format!("{percent:.1}%"),
        })
    }
}

fn align(lines: &[Vec<Option<String>>], to_right: &[bool]) -> String {
    let width = |at: usize| lines.iter().filter_map(|line| line[at].as_ref()).map(|text| text.chars().count()).max();
    let widths: Vec<_> = (0..to_right.len()).map(|at| width(at).unwrap_or(0)).collect();
    let mut out = String::new();
    for line in lines {
        for (at, text) in line.iter().enumerate() {
            let (text, is_last) = (text.as_deref().unwrap_or_default(), at + 1 == line.len());
            let padding = " ".repeat(widths[at] - text.chars().count());
            out.extend(match (to_right[at], is_last) {
                (true, _) => [&padding, text],
                (false, false) => [text, &padding],
                (false, true) => [text, ""],
            });
            out.push(if is_last { '\n' } else { ' ' });
        }
    }
    out
}
