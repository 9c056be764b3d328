//! `geo_shape`, on shapes and on points.

use serde::{Deserialize, Serialize};
use skerry_mapping::{Field, FieldType, GeoPoint, Geometry, Relation, Shape, visit_path};

use super::{Common, QueryType, target::Target};
use crate::{
    Result, SearchError,
    context::Shard,
    error::illegal,
    json::{Object, Param},
    lookup::Lookup,
    plan::{self, Boost, Plan},
};

pub const RELATIONS: [(&str, Relation); 4] = [
    ("intersects", Relation::Intersects),
    ("within", Relation::Within),
    ("contains", Relation::Contains),
    ("disjoint", Relation::Disjoint),
];

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct GeoShape {
    pub field: String,
    /// By [`Shape::encode`].
    shape: Vec<u8>,
    /// In place of `shape`.
    indexed: Option<Box<Lookup>>,
    relation: Relation,
    ignore_unmapped: bool,
}

impl GeoShape {
    fn shape(&self, shard: &Shard) -> Result<Shape> {
        let Some(lookup) = &self.indexed else { return Ok(Shape::decode(&self.shape)) };
        let (path, mut found) = (lookup.path.as_deref().unwrap_or_default(), None);
        lookup
            .source(shard)?
            .into_iter()
            .for_each(|source| visit_path(source, path, &mut |value| found = found.or(Some(value))));
        let Some(shape) = found else {
            return illegal(format!("Shape with ID [{}] not found, or missing its [{path}] field", lookup.id));
        };
        Ok(Geometry::read(shape)?.shape()?)
    }

    pub fn touching(field: &str, shape: &serde_json::Value, ignore_unmapped: bool) -> Result<Self> {
        let shape = Geometry::read(shape)?.shape()?.encode();
        Ok(Self { field: field.into(), shape, indexed: None, relation: Relation::Intersects, ignore_unmapped })
    }
}

impl QueryType for GeoShape {
    fn parse(mut body: Object, common: &mut Common) -> Result<Self> {
        common.take_from(&mut body)?;
        let ignore_unmapped = body.flag("ignore_unmapped", false)?;
        let field = body.single()?;
        let mut params = Object::new(field.owner, field.value)?;
        let relation =
            params.optional("relation", |relation| relation.choice(&RELATIONS))?.unwrap_or(Relation::Intersects);
        if let Some(mut indexed) = params.optional("indexed_shape", Param::object)? {
            let path = Some(indexed.optional("path", Param::text)?.unwrap_or_else(|| "shape".to_owned()));
            let lookup = Lookup { path, ..Lookup::take_from(&mut indexed, Some("shapes"))? };
            let query = Self {
                field: field.name.into(),
                shape: Vec::new(),
                indexed: Some(lookup.into()),
                relation,
                ignore_unmapped,
            };
            return indexed.finish().and(params.finish()).map(|()| query);
        }
        let shape = params.take("shape");
        params.finish()?;
        let shape = shape.map_or(&serde_json::Value::Null, |shape| shape.value);
        Ok(Self { relation, ..Self::touching(field.name, shape, ignore_unmapped)? })
    }

    fn lookups(&self) -> Vec<&Lookup> {
        self.indexed.as_deref().into_iter().collect()
    }

    fn plan(&self, shard: &Shard, boost: Boost) -> Result<Box<dyn Plan>> {
        let (field, is_point) = match Target::new(shard, &self.field)? {
            Target::Field(Field { id, kind: FieldType::GeoShape { .. }, .. }) => (*id, false),
            Target::Field(Field { id, kind: FieldType::GeoPoint, .. }) => (*id, true),
            Target::Unmapped if self.ignore_unmapped => return Ok(plan::nothing()),
            _ => {
                return Err(SearchError::Mapping(format!(
                    "failed to find a [geo_shape] or [geo_point] field [{}]",
                    self.field
                )));
            }
        };
        shard.count_clause()?;
        let (mut query, relation) = (self.shape(shard)?, self.relation);
        if is_point {
            query.round_as_points();
        }
        let bounds = query.bounds();
        let passes = move |values: &[u64], bytes: &[u8]| {
            let each = values.windows(2).map(|span| bytes.get(span[0] as usize..span[1] as usize).unwrap_or_default());
            let own: Shape = match is_point {
                true => values.iter().map(|point| Shape::at(GeoPoint::decode(*point))).collect(),
                false if !each.clone().any(|one| Shape::may_touch(one, bounds)) => {
                    return relation == Relation::Disjoint;
                }
                false => each.map(Shape::decode).collect(),
            };
            own.is(relation, &query)
        };
        Ok(plan::constant(plan::documents_where(field, passes), boost))
    }
}
