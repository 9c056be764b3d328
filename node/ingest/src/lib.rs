//! Ingest pipelines. `docs/ingest.md` lists the processors.
//!
//! Running a pipeline changes nothing outside its document. So any node with the role may do it, and do it twice, and
//! the node that has the request checks rights and writes as it would have without one.

mod batch;
mod document;
mod error;
mod forward;
mod options;
mod orders;
mod path;
mod pipeline;
mod processors;
mod read;
mod routes;
mod run;
mod stats;
mod template;

use std::{
    collections::BTreeMap,
    path::PathBuf,
    sync::{Arc, atomic::AtomicUsize},
};

use parking_lot::Mutex;
pub use processors::processor_types;
pub use routes::routes;
use skerry_actions::{Actions, Preprocessor};
use skerry_base::Result;
use skerry_state::{ClusterState, StoredPipeline};
pub use stats::{Figures, IngestStats, PipelineStats, ProcessorStats};

use crate::{error::IngestError, pipeline::Pipeline, processors::Resources, stats::Meter};

/// By id, with the definition that each was made from.
type Compiled = BTreeMap<String, (Arc<StoredPipeline>, Arc<Pipeline>)>;

/// One node's pipelines.
pub struct Ingest {
    actions: Arc<Actions>,
    resources: Resources,
    compiled: Mutex<Compiled>,
    total: Meter,
    /// Spreads the batches of a node without the role.
    turn: AtomicUsize,
}

impl Ingest {
    /// Sets the transport's handlers, and takes on the node's bulks. `config_folder` has the files that processors name.
    pub fn start(actions: Arc<Actions>, config_folder: PathBuf) -> Arc<Self> {
        let files = Arc::clone(&actions.cluster().env().files);
        let resources = Resources::new(files, config_folder, Arc::clone(&actions.memory().caches));
        let (compiled, total, turn) = Default::default();
        let this = Arc::new(Self { actions, resources, compiled, total, turn });
        this.actions.preprocess_with(Arc::downgrade(&(Arc::clone(&this) as Arc<dyn Preprocessor>)));
        orders::serve(this.actions.master());
        forward::serve(&this);
        this
    }

    /// The pipeline called `id` in `state`. It is compiled once for each definition.
    fn pipeline(&self, state: &ClusterState, id: &str) -> Result<Option<Arc<Pipeline>>> {
        let Some(stored) = state.catalog.pipelines.get(id) else { return Ok(None) };
        let current =
            |all: &Compiled| all.get(id).filter(|(known, _)| known == stored).map(|(_, pipeline)| Arc::clone(pipeline));
        if let Some(pipeline) = current(&self.compiled.lock()) {
            return Ok(Some(pipeline));
        }
        let compiled = skerry_rest::kit::json::parse(stored.json.as_bytes())
            .and_then(|definition| Pipeline::compile(id, definition, &self.resources));
        let mut pipeline = compiled.map_err(|cause| IngestError::Unloadable(id.to_owned()).because(cause))?;
        let mut all = self.compiled.lock();
        if let Some(pipeline) = current(&all) {
            return Ok(Some(pipeline));
        }
        if let Some((_, earlier)) = all.get(id) {
            pipeline.meter = Arc::clone(&earlier.meter);
        }
        let pipeline = Arc::new(pipeline);
        all.insert(id.to_owned(), (Arc::clone(stored), Arc::clone(&pipeline)));
        Ok(Some(pipeline))
    }

    fn forget_deleted(&self, state: &ClusterState) {
        self.compiled.lock().retain(|id, _| state.catalog.pipelines.contains_key(id));
    }
}
