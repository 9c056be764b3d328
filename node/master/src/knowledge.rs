//! What the master's decisions depend on that is not in the cluster state.

use std::{sync::Arc, time::Duration};

use parking_lot::Mutex;
use skerry_allocation::{Facts, Usage, allocate};
use skerry_base::{Result, env::Clock, settings::Settings};
use skerry_state::{ClusterSettings, ClusterState, Controls};

use crate::templates::built_in;

/// The clock, the node's own cluster settings, and the nodes' reports of their disks.
pub struct Knowledge {
    clock: Arc<dyn Clock>,
    own: Settings,
    /// The settings in force, and the controls that they were parsed from.
    parsed: Mutex<(Arc<Controls>, Arc<ClusterSettings>)>,
    pub(crate) usage: Mutex<Arc<Usage>>,
}

impl Knowledge {
    /// `own` are the cluster settings in this node's configuration.
    pub fn new(clock: Arc<dyn Clock>, own: Settings) -> Result<Arc<Self>> {
        let parsed = Mutex::new((Arc::default(), Arc::new(ClusterSettings::parse(own.clone())?)));
        Ok(Arc::new(Self { clock, own, parsed, usage: Mutex::default() }))
    }

    /// The cluster's [`skerry_consensus::Settle`].
    pub fn settle(&self, state: &mut ClusterState) -> Option<Duration> {
        let settings = self.settings(state);
        // Here they are in the very first state, so no early write makes a plain index of a stream's name.
        if settings.has_built_in_templates {
            built_in::install(state, self.clock.wall_millis());
        } else {
            built_in::uninstall(state);
        }
        self.with_facts(&settings, |facts| allocate(state, facts))
    }

    pub(crate) fn own(&self) -> &Settings {
        &self.own
    }

    pub(crate) fn settings(&self, state: &ClusterState) -> Arc<ClusterSettings> {
        let mut parsed = self.parsed.lock();
        if !Arc::ptr_eq(&parsed.0, &state.controls) {
            // The stored settings are valid alone, but may clash with this node's file.
            let settings = ClusterSettings::in_force(&self.own, &state.controls).or_else(|error| {
                tracing::warn!(%error, "the cluster's settings clash with this node's, which are set aside");
                ClusterSettings::in_force(&Settings::default(), &state.controls)
            });
            *parsed = (Arc::clone(&state.controls), settings.map_or_else(|_| Arc::clone(&parsed.1), Arc::new));
        }
        Arc::clone(&parsed.1)
    }

    pub(crate) fn with_facts<T>(&self, settings: &ClusterSettings, run: impl FnOnce(Facts<'_>) -> T) -> T {
        let usage = Arc::clone(&self.usage.lock());
        run(Facts { settings, usage: &usage, now_millis: self.clock.wall_millis() })
    }
}
