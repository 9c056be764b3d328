//! What an indicator finds, and how the report shows it.

use std::{cmp::Reverse, collections::BTreeSet};

use serde::Serialize;
use serde_json::{Value, json};
use skerry_state::Node;

/// From best to worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    Green,
    Unknown,
    Yellow,
    Red,
}

/// A kind of trouble.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Problem {
    pub id: &'static str,
    pub status: Status,
    pub symptom: &'static str,
    pub impact: &'static str,
    pub areas: &'static [&'static str],
}

/// A problem with one cause, and all that it affects.
pub struct Diagnosis {
    problem: Problem,
    cause: String,
    action: String,
    /// Each with its key in `affected_resources`.
    names: BTreeSet<(&'static str, String)>,
    nodes: BTreeSet<(String, String)>,
}

pub struct Verdict {
    /// The status and the symptom if nothing is diagnosed.
    otherwise: (Status, &'static str),
    details: Value,
    diagnoses: Vec<Diagnosis>,
}

/// Errors differ by index, so there could be a cause for each of thousands.
const MOST_CAUSES: usize = 20;

impl Diagnosis {
    /// Adds `name` to the affected resources of `kind`, such as `indices`.
    pub fn affects(&mut self, kind: &'static str, name: Option<String>) {
        self.names.extend(name.map(|name| (kind, name)));
    }

    pub fn affects_node(&mut self, node: &Node) {
        self.nodes.insert((node.name.clone(), node.id.to_string()));
    }

    fn to_json(&self, indicator: &str, size: usize) -> Value {
        let mut affected = json!({});
        for kind in BTreeSet::from_iter(self.names.iter().map(|(kind, _)| *kind)) {
            let names = self.names.iter().filter(|(other, _)| *other == kind);
            affected[kind] = names.take(size).map(|(_, name)| name.as_str()).collect();
        }
        if !self.nodes.is_empty() {
            affected["nodes"] =
                self.nodes.iter().take(size).map(|(name, id)| json!({ "node_id": id, "name": name })).collect();
        }
        let id = format!("elasticsearch:health:{indicator}:diagnosis:{}", self.problem.id);
        json!({ "id": id, "cause": self.cause, "action": self.action, "affected_resources": affected })
    }
}

impl Verdict {
    /// Green, with this symptom, until something is diagnosed.
    pub fn new(symptom: &'static str) -> Self {
        Self { otherwise: (Status::Green, symptom), details: json!({}), diagnoses: Vec::new() }
    }

    pub fn unknown(symptom: &'static str) -> Self {
        Self { otherwise: (Status::Unknown, symptom), ..Self::new(symptom) }
    }

    pub fn detailed(self, details: Value) -> Self {
        Self { details, ..self }
    }

    /// The diagnosis with this cause, which is new unless it was made before.
    pub fn diagnose(
        &mut self,
        problem: Problem,
        cause: impl Into<String>,
        action: impl Into<String>,
    ) -> &mut Diagnosis {
        let (mut cause, action) = (cause.into(), action.into());
        let alike = || self.diagnoses.iter().enumerate().filter(|(_, known)| known.problem == problem);
        if alike().count() >= MOST_CAUSES && alike().all(|(_, known)| known.cause != cause) {
            "More have this problem, with causes that are not listed.".clone_into(&mut cause);
        }
        let known = alike().find(|(_, known)| known.cause == cause).map(|(place, _)| place);
        let place = known.unwrap_or_else(|| {
            self.diagnoses.push(Diagnosis { problem, cause, action, names: BTreeSet::new(), nodes: BTreeSet::new() });
            self.diagnoses.len() - 1
        });
        &mut self.diagnoses[place]
    }

    pub fn status(&self) -> Status {
        self.diagnoses.iter().map(|diagnosis| diagnosis.problem.status).fold(self.otherwise.0, Ord::max)
    }

    pub fn to_json(&self, indicator: &str, is_verbose: bool, size: usize) -> Value {
        let mut diagnoses = Vec::from_iter(&self.diagnoses);
        diagnoses.sort_by_key(|diagnosis| (Reverse(diagnosis.problem.status), diagnosis.problem.id));
        let mut problems = Vec::from_iter(diagnoses.iter().map(|diagnosis| diagnosis.problem));
        problems.dedup();
        let symptoms = Vec::from_iter(problems.iter().map(|problem| problem.symptom)).join(" ");
        let mut json = json!({ "status": self.status(), "symptom": if problems.is_empty() { self.otherwise.1 } else { &symptoms } });
        if is_verbose {
            json["details"] = self.details.clone();
        }
        let impact = |problem: &Problem| {
            json!({
                "id": format!("elasticsearch:health:{indicator}:impact:{}", problem.id),
                "severity": if problem.status == Status::Red { 1 } else { 2 },
                "description": problem.impact,
                "impact_areas": problem.areas,
            })
        };
        if !problems.is_empty() {
            json["impacts"] = problems.iter().map(impact).collect();
        }
        if is_verbose && !problems.is_empty() {
            json["diagnosis"] = diagnoses.iter().map(|diagnosis| diagnosis.to_json(indicator, size)).collect();
        }
        json
    }
}
