//! A mapping as the cluster state keeps it: its definition, and the ids that its fields were given.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de, ser};
use serde_json::Value;
use skerry_analysis::{Analysis, Spec};

use crate::definition::{self, Ids, Merger};
use crate::{FieldId, Limits, Mapping, MappingError, Relevances};

#[derive(Serialize, Deserialize)]
struct Stored {
    definition: Value,
    ids: BTreeMap<String, FieldId>,
    next_id: u32,
    analysis: Spec,
    #[serde(default)]
    relevances: Relevances,
}

impl Mapping {
    /// The same fields, with what their analyzers' names stand for in `analysis`.
    pub fn with_analysis(&self, analysis: Arc<Analysis>) -> Result<Self, MappingError> {
        self.stored().restore(analysis)
    }

    fn stored(&self) -> Stored {
        let nested = self.objects().into_iter().filter_map(|(name, _)| Some((name.to_owned(), self.nested(name)?)));
        let fields = self.properties();
        let parts =
            fields.iter().flat_map(|field| field.parts.iter().map(|part| (definition::part_key(field, part), part.id)));
        let ids = fields.iter().map(|field| (field.name.clone(), field.id)).chain(parts).chain(nested).collect();
        Stored {
            definition: self.to_json(),
            ids,
            next_id: self.next_id,
            analysis: self.analysis.spec().clone(),
            relevances: self.relevances.clone(),
        }
    }
}

impl Stored {
    fn restore(&self, analysis: Arc<Analysis>) -> Result<Mapping, MappingError> {
        let mut mapping =
            Mapping { next_id: self.next_id, relevances: self.relevances.clone(), ..Mapping::new(analysis) };
        Merger::new(Ids::Known(&self.ids), Limits::NONE).apply(&mut mapping, &self.definition)?;
        mapping.summarize(Limits::NONE).map(|()| mapping)
    }
}

impl Serialize for Mapping {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let stored = self.stored();
        if serializer.is_human_readable() {
            return stored.serialize(serializer);
        }
        // A binary format cannot hold a `Value`, so there it travels as text.
        serde_json::to_string(&stored).map_err(ser::Error::custom)?.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Mapping {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let stored = if deserializer.is_human_readable() {
            Stored::deserialize(deserializer)?
        } else {
            serde_json::from_str(&String::deserialize(deserializer)?).map_err(de::Error::custom)?
        };
        stored.restore(Analysis::new(stored.analysis.clone()).map_err(de::Error::custom)?).map_err(de::Error::custom)
    }
}
