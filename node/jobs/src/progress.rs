//! A job's progress: one document, which only the newest assignment that has touched it may write.

use serde::{Deserialize, Serialize, de::DeserializeOwned};
use serde_json::json;
use skerry_base::{ClusterUuid, Result, Status};
use skerry_state::{ClusterState, jobs::JobKey};

use crate::{Client, Job, JobError, Jobs, Kind, error::is_lost};

/// The hidden index that holds the progress of every job.
pub const PROGRESS_INDEX: &str = ".jobs";
/// Each try fails only because another write succeeded.
const TRIES: usize = 20;

/// One assignment. Epochs of different clusters do not compare, and the index may have been restored from another.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Writer {
    cluster: Option<ClusterUuid>,
    pub epoch: u64,
}

impl Writer {
    pub fn at(state: &ClusterState, epoch: u64) -> Self {
        Self { cluster: state.cluster_uuid(), epoch }
    }
}

#[derive(Default, Serialize, Deserialize)]
struct Document {
    writer: Option<Writer>,
    /// JSON, as text so that its depth does not add to that of a reply.
    progress: Option<String>,
}

#[derive(Deserialize)]
struct Found {
    #[serde(rename = "_seq_no")]
    seq_no: u64,
    #[serde(rename = "_primary_term")]
    primary_term: u64,
    #[serde(rename = "_source")]
    document: Document,
}

/// Where one job's progress is.
pub(crate) struct Place<'a> {
    jobs: &'a Jobs,
    client: Client,
    key: JobKey,
    path: String,
}

impl Jobs {
    /// Makes [`PROGRESS_INDEX`], unless it is there.
    pub async fn ensure_index(&self) -> Result<()> {
        if self.actions.cluster().state().knows(PROGRESS_INDEX) {
            return Ok(());
        }
        let settings = json!({ "number_of_shards": 1, "auto_expand_replicas": "0-1", "hidden": true });
        let body = json!({ "settings": settings, "mappings": { "dynamic": false } });
        self.own_client().create_index(PROGRESS_INDEX, &body).await
    }
}

impl<'a> Place<'a> {
    pub fn of<K: Kind>(jobs: &'a Jobs, job: &Job<K>) -> Self {
        let path = crate::path(&[PROGRESS_INDEX, "_doc", &format!("{}-{:016x}", K::NAME, job.generation)]);
        Self { jobs, client: jobs.own_client(), key: job.key(), path }
    }

    pub async fn load<P: Default + DeserializeOwned>(&self) -> Result<P> {
        self.decode(&self.read().await?.map(|found| found.document).unwrap_or_default())
    }

    /// Changes the progress. With no `writer`, the one that it has stays.
    pub async fn update<P>(&self, writer: Option<Writer>, mut change: impl FnMut(&mut P)) -> Result<P>
    where
        P: Default + Serialize + DeserializeOwned,
    {
        let edit = |document: &mut Document| {
            let mut progress = self.decode(document)?;
            change(&mut progress);
            document.progress = Some(self.encode(&progress)?);
            Ok(progress)
        };
        self.swap(writer, edit).await
    }

    pub async fn save(&self, writer: Writer, progress: &(impl Serialize + Sync)) -> Result<()> {
        let edit = |document: &mut Document| self.encode(progress).map(|text| document.progress = Some(text));
        self.swap(Some(writer), edit).await
    }

    /// Shuts out every assignment before `writer`, and fails if there has been a later one.
    pub async fn claim(&self, writer: Writer) -> Result<()> {
        self.swap(Some(writer), |_| Ok(())).await
    }

    /// Shuts out every assignment before `writer`.
    pub async fn fence(&self, writer: Writer) -> Result<()> {
        self.claim(writer).await.or_else(|error| if is_lost(&error) { Ok(()) } else { Err(error) })
    }

    /// Deletes the document. No job reads one that stays, since its generation is over.
    pub async fn forget(&self) {
        if self.jobs.actions.cluster().state().knows(PROGRESS_INDEX)
            && let Err(error) = self.client.call("DELETE", &self.path, None).await
            && error.status() != Status::NotFound
        {
            tracing::warn!(job = %self.key, %error, "cannot delete a job's progress");
        }
    }

    async fn swap<T>(&self, writer: Option<Writer>, mut edit: impl FnMut(&mut Document) -> Result<T>) -> Result<T> {
        self.jobs.ensure_index().await?;
        for _ in 0..TRIES {
            let (condition, mut document) = match self.read().await? {
                Some(Found { seq_no, primary_term, document }) => {
                    (format!("if_seq_no={seq_no}&if_primary_term={primary_term}"), document)
                }
                None => ("op_type=create".to_owned(), Document::default()),
            };
            if writer
                .zip(document.writer)
                .is_some_and(|(own, last)| last.cluster == own.cluster && last.epoch > own.epoch)
            {
                return Err(JobError::Lost(self.key.clone()).into());
            }
            document.writer = writer.or(document.writer);
            let output = edit(&mut document)?;
            match self.client.call("PUT", &format!("{}?{condition}", self.path), Some(&json!(document))).await {
                Err(error) if error.status() == Status::Conflict => {}
                written => return written.map(|_| output),
            }
        }
        Err(JobError::Contended(self.key.clone()).into())
    }

    async fn read(&self) -> Result<Option<Found>> {
        match self.client.call("GET", &self.path, None).await {
            Err(error) if error.status() == Status::NotFound => Ok(None),
            found => Ok(Some(serde_json::from_value(found?).map_err(|why| self.unreadable(why))?)),
        }
    }

    fn decode<P: Default + DeserializeOwned>(&self, document: &Document) -> Result<P> {
        let progress = document.progress.as_deref().map(serde_json::from_str).transpose();
        Ok(progress.map_err(|why| self.unreadable(why))?.unwrap_or_default())
    }

    fn encode(&self, progress: &impl Serialize) -> Result<String> {
        Ok(serde_json::to_string(progress).map_err(|why| self.unreadable(why))?)
    }

    fn unreadable(&self, why: serde_json::Error) -> JobError {
        JobError::Unreadable { key: self.key.clone(), why }
    }
}
