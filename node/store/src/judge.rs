//! Whether a document that another index has accepted fits this one's mapping.

use skerry_base::Error;
use skerry_mapping::{Origin, Parser};

use crate::{Result, ShardConfig};

pub(crate) struct Judge<'a> {
    strict: Parser<'a>,
}

impl<'a> Judge<'a> {
    pub fn new(config: &'a ShardConfig, check_query: &'a dyn Fn(&[u8]) -> Result<(), String>) -> Self {
        Self { strict: Parser::new(&config.mapping, config.limits).checking_queries(check_query) }
    }

    /// Fails unless a write of the document would be taken, with no change to the mapping.
    pub fn check(&mut self, origin: Origin, source: &[u8]) -> Result<(), Error> {
        let (parsed, update) = (self.strict.parse(origin, source).map_err(Error::from), self.strict.take_update());
        let misfit = |why: &str| {
            Error::illegal_argument(format!("document [{}] does not fit the new mapping: {why}", origin.id))
        };
        parsed.map_err(|cause| misfit(cause.reason()).caused_by(cause))?;
        if let Some(update) = update {
            return Err(misfit(&format!(
                "it would add [{}]; map these in the request",
                Vec::from_iter(update.names()).join(", ")
            )));
        }
        if self.strict.mapping().requires_routing() && !origin.has_routing {
            Err(misfit("it has no routing"))
        } else {
            Ok(())
        }
    }
}
