//! `geoip`, from a file in MaxMind's format that the user puts on each ingest node.

use std::{
    net::IpAddr,
    path::PathBuf,
    sync::Arc,
    time::{Duration, SystemTime},
};

use bytes::Bytes;
use maxminddb::{MaxMindDbError, PathElement, Reader};
use parking_lot::Mutex;
use serde_json::{Map, Value, json};
use skerry_base::{Error, MemoryBudget, Reservation, Result, env::FileSystem};
use tokio::time::Instant;

use super::{Edit, Input, Resources, resources::shared, text_in};
use crate::{
    error::{excerpt, illegal},
    options::{Options, refusal},
    path::Path,
};

/// How often the file is checked for a new version.
const RECHECK: Duration = Duration::from_secs(5);
const MAX_FILE_BYTES: usize = 1 << 30;
const PLACE: &str = "country_iso_code country_name continent_name region_iso_code region_name city_name location";
const CARRIER: &str = "ip asn organization_name network";
/// By the end of a database's type, its usual properties.
const USUAL: [(&str, &[&str]); 8] = [
    ("City", &[PLACE]),
    ("Country", &[PLACE]),
    ("Enterprise", &[PLACE]),
    ("ASN", &[CARRIER]),
    ("ISP", &[CARRIER, "isp isp_organization_name mobile_country_code mobile_network_code"]),
    ("Domain", &["domain"]),
    ("Connection-Type", &["connection_type"]),
    ("Anonymous-IP", &["hosting_provider tor_exit_node anonymous_vpn anonymous public_proxy residential_proxy"]),
];
/// Each property, and its place in a record. Those with none are worked out.
const PROPERTIES: [(&str, &str); 32] = [
    ("ip", ""),
    ("network", ""),
    ("location", ""),
    ("region_iso_code", ""),
    ("country_iso_code", "country.iso_code"),
    ("country_name", "country.names.en"),
    ("country_in_european_union", "country.is_in_european_union"),
    ("registered_country_iso_code", "registered_country.iso_code"),
    ("registered_country_name", "registered_country.names.en"),
    ("registered_country_in_european_union", "registered_country.is_in_european_union"),
    ("continent_code", "continent.code"),
    ("continent_name", "continent.names.en"),
    ("region_name", "subdivisions.last.names.en"),
    ("city_name", "city.names.en"),
    ("postal_code", "postal.code"),
    ("timezone", "location.time_zone"),
    ("accuracy_radius", "location.accuracy_radius"),
    ("asn", "autonomous_system_number"),
    ("organization_name", "autonomous_system_organization"),
    ("isp", "isp"),
    ("isp_organization_name", "organization"),
    ("mobile_country_code", "mobile_country_code"),
    ("mobile_network_code", "mobile_network_code"),
    ("domain", "domain"),
    ("user_type", "user_type"),
    ("connection_type", "connection_type"),
    ("hosting_provider", "is_hosting_provider"),
    ("tor_exit_node", "is_tor_exit_node"),
    ("anonymous_vpn", "is_anonymous_vpn"),
    ("anonymous", "is_anonymous"),
    ("public_proxy", "is_public_proxy"),
    ("residential_proxy", "is_residential_proxy"),
];

type Property = (&'static str, &'static str);

/// A file that may come, change or go while the node runs.
pub(super) struct Database {
    path: PathBuf,
    files: Arc<dyn FileSystem>,
    memory: Arc<MemoryBudget>,
    watch: Mutex<Watch>,
}

#[derive(Default)]
struct Watch {
    checked: Option<Instant>,
    stamp: Option<(u64, Option<SystemTime>)>,
    loaded: Option<Arc<Loaded>>,
}

struct Loaded {
    reader: Reader<Bytes>,
    usual: Vec<Property>,
    _memory: Reservation,
}

pub(super) fn read(options: &mut Options, resources: &Resources) -> Result<Edit> {
    let (input, takes_first) = (Input::read(options)?, options.flag("first_only", true)?);
    let target = options.path_or("target_field", "geoip")?;
    let name = options.optional_text("database_file")?.unwrap_or_else(|| "GeoLite2-City.mmdb".to_owned());
    if options.flag("download_database_on_pipeline_creation", false)? {
        return Err(refusal("download_database_on_pipeline_creation", "can only be false: nothing is downloaded"));
    }
    let known =
        |name: &String| property(name).ok_or_else(|| refusal("properties", format!("illegal property value [{name}]")));
    let wanted =
        options.texts("properties")?.map(|all| all.iter().map(known).collect::<Result<Vec<_>>>()).transpose()?;
    let path = resources.locate("database_file", "ingest-geoip", &name)?;
    let (files, memory) = (Arc::clone(&resources.files), Arc::clone(&resources.memory));
    let database =
        shared(&resources.databases, path.clone(), || Ok(Database { path, files, memory, watch: Mutex::default() }))?;
    Ok(Box::new(move |document| {
        let Some(value) = input.value(document)? else { return Ok(()) };
        let Some(loaded) = database.current() else {
            return document.append(&Path::new("tags")?, format!("_geoip_database_unavailable_{name}").into(), true);
        };
        let look_up = |value| loaded.look_up(text_in(&input.field, value)?, wanted.as_ref().unwrap_or(&loaded.usual));
        let found = match value {
            Value::Array(all) if takes_first => all.iter().find_map(|it| look_up(it).transpose()).transpose()?,
            Value::Array(all) => {
                let found = all.iter().map(look_up).collect::<Result<Vec<_>>>()?;
                found.iter().any(Option::is_some).then(|| found.into())
            }
            single => look_up(single)?,
        };
        found.map_or(Ok(()), |found| document.set(&target, found))
    }))
}

fn property(name: &str) -> Option<Property> {
    PROPERTIES.into_iter().find(|(known, _)| known.eq_ignore_ascii_case(name))
}

impl Database {
    /// A file that cannot be read, perhaps since it is being copied, leaves the last one in use.
    fn current(&self) -> Option<Arc<Loaded>> {
        let mut watch = self.watch.lock();
        if watch.checked.is_none_or(|checked| checked.elapsed() >= RECHECK) {
            // The seam has no times of files. This decides only when to read again.
            let stamp = std::fs::metadata(&self.path).ok().map(|file| (file.len(), file.modified().ok()));
            if stamp != watch.stamp {
                match stamp.map(|_| self.load()).transpose() {
                    Ok(loaded) => watch.loaded = loaded.map(Arc::new),
                    Err(error) => tracing::warn!(file = %self.path.display(), %error, "cannot load a geoip database"),
                }
            }
            (watch.checked, watch.stamp) = (Some(Instant::now()), stamp);
        }
        watch.loaded.clone()
    }

    fn load(&self) -> Result<Loaded> {
        let bytes = self.files.read_foreign(&self.path, MAX_FILE_BYTES)?;
        let (_memory, reader) = (self.memory.count(bytes.len() as u64), Reader::from_source(bytes).map_err(damaged)?);
        let kind = &reader.metadata().database_type;
        let Some((_, usual)) = USUAL.iter().find(|(end, _)| kind.trim_end_matches("-Lite").ends_with(end)) else {
            return illegal(format!("Unsupported database type [{kind}]"));
        };
        Ok(Loaded {
            usual: usual.iter().flat_map(|names| names.split(' ')).filter_map(property).collect(),
            reader,
            _memory,
        })
    }
}

impl Loaded {
    fn look_up(&self, text: &str, wanted: &[Property]) -> Result<Option<Value>> {
        let Ok(address) = text.parse::<IpAddr>().map(|address| address.to_canonical()) else {
            return illegal(format!("'{}' is not an IP string literal.", excerpt(text)));
        };
        if address.is_ipv6() && self.reader.metadata().ip_version == 4 {
            return Ok(None);
        }
        let record = self.reader.lookup(address).map_err(damaged)?;
        if !record.has_data() {
            return Ok(None);
        }
        let at = |place: &str| {
            let step = |part| if part == "last" { PathElement::IndexFromEnd(0) } else { PathElement::Key(part) };
            record.decode_path::<Value>(&Vec::from_iter(place.split('.').map(step))).map_err(damaged)
        };
        let mut found = Map::new();
        for &(name, place) in wanted {
            let value = match name {
                "ip" => Some(address.to_string().into()),
                "network" => Some(record.network().map_err(damaged)?.to_string().into()),
                "location" => at("location.latitude")?
                    .zip(at("location.longitude")?)
                    .map(|(lat, lon)| json!({ "lat": lat, "lon": lon })),
                "region_iso_code" => {
                    let codes = at("country.iso_code")?.zip(at("subdivisions.last.iso_code")?);
                    codes.and_then(|(country, region)| {
                        Some(format!("{}-{}", country.as_str()?, region.as_str()?).into())
                    })
                }
                _ if place.contains('.') => at(place)?,
                // An Enterprise database keeps these among a record's traits.
                _ => at(place)?.map_or_else(|| at(&format!("traits.{place}")), |value| Ok(Some(value)))?,
            };
            // A record leaves out the flags that are false.
            let value = value.or_else(|| place.starts_with("is_").then_some(Value::Bool(false)));
            found.extend(value.map(|value| (name.to_owned(), value)));
        }
        Ok((!found.is_empty()).then(|| found.into()))
    }
}

fn damaged(error: MaxMindDbError) -> Error {
    Error::illegal_argument(format!("the geoip database is damaged: {error}"))
}
