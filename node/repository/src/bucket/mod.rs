//! A repository in an object store.

mod azure;
mod download;
mod fault;
mod gcs;
mod http;
mod s3;
mod s3_address;
mod session;
mod upload;

use std::{fmt, ops::Range, sync::Arc};

use async_trait::async_trait;
use bytes::Bytes;
use futures::{StreamExt, TryStreamExt, stream};
use object_store::{GetOptions, PutMode, PutOptions, PutPayload, path::Path};
use parking_lot::Mutex;
use skerry_base::Result;

pub use self::s3_address::S3Address;
use self::{
    download::BucketDownload,
    fault::Fault,
    session::{Recipe, Session},
    upload::BucketUpload,
};
use crate::{
    BlobInfo, Blobs, Created, Download, Upload,
    definition::BucketDefinition,
    error::{Outcome, RepositoryError},
    secrets::{SecretSource, Secrets},
};

/// How many names one request deletes, at most.
const DELETE_BATCH: usize = 1000;

/// Each keeps one store from asking its cloud's metadata server for credentials.
pub(crate) const NO_METADATA_VARIABLES: [&str; 2] = [s3::NO_METADATA, gcs::NO_METADATA];

/// Whether some store looks at this environment variable.
pub(crate) fn reads_variable(name: &str) -> bool {
    ["AWS_", "GOOGLE_", gcs::NO_METADATA].iter().any(|prefix| name.starts_with(prefix))
}

#[derive(Clone)]
pub(crate) struct Bucket(Arc<Shared>);

struct Shared {
    /// With the client's settings merged in.
    definition: BucketDefinition,
    secrets: SecretSource,
    environment: Secrets,
    /// The latest, with the secrets that it was made from.
    session: Mutex<Option<(Secrets, Arc<Session>)>>,
}

/// Which faults earn a second round, once a request's own retries are spent.
type Patience = fn(&Fault) -> bool;

const ONE_ROUND: Patience = |_| false;
/// For the middle of a transfer: the store has answered before, and giving up would waste much.
const TWO_ROUNDS: Patience = Fault::may_pass;

impl Bucket {
    pub(crate) fn new(definition: BucketDefinition, secrets: SecretSource, environment: Secrets) -> Self {
        Self(Arc::new(Shared { definition, secrets, environment, session: Mutex::default() }))
    }

    /// Fails if no request could be made with the settings and secrets as they are. It blocks.
    pub(crate) fn check_settings(&self) -> Outcome<()> {
        self.current_session().map(drop)
    }

    fn current_session(&self) -> Outcome<Arc<Session>> {
        let Shared { definition, secrets: source, environment, session } = &*self.0;
        let mut latest = session.lock();
        let secrets = source.read()?;
        if let Some((_, session)) = latest.as_ref().filter(|(known, _)| *known == secrets) {
            return Ok(session.clone());
        }
        let recipe = Recipe { definition, secrets: &secrets, prefix: &source.prefix, environment };
        let session = Arc::new(Session::new(&recipe)?);
        *latest = Some((secrets, session.clone()));
        Ok(session)
    }

    /// Reads the secrets anew. That costs little beside a request, and leaves no time in which old keys are used.
    async fn session(&self) -> Result<Arc<Session>, Fault> {
        let bucket = self.clone();
        let session = tokio::task::spawn_blocking(move || bucket.current_session()).await;
        session.unwrap_or_else(|error| Err(error.into())).map_err(|error| Fault::Identity(error.to_string()))
    }

    /// Makes a request with the keys of the moment, and again if they were replaced while it ran.
    async fn request<T, F>(&self, patience: Patience, send: impl Fn(Arc<Session>) -> F) -> Result<T, Fault>
    where
        F: Future<Output = object_store::Result<T>>,
    {
        let mut has_second_round = self.0.definition.settings.max_retries() > 0;
        let mut session = self.session().await?;
        loop {
            let fault = match send(session.clone()).await {
                Ok(value) => return Ok(value),
                Err(error) => Fault::of(&error, &session.redactor),
            };
            let is_patient = has_second_round && patience(&fault);
            if !is_patient && !fault.may_be_about_keys() {
                return Err(fault);
            }
            let next = self.session().await?;
            if Arc::ptr_eq(&next, &session) {
                if !is_patient {
                    return Err(fault);
                }
                has_second_round = false;
            }
            session = next;
        }
    }

    /// Where a blob is in the bucket.
    fn path(&self, name: &str) -> Outcome<Path> {
        let path = format!("{}/{name}", self.0.definition.base_path);
        Path::parse(path.trim_matches('/')).map_err(|_| RepositoryError::Name(name.to_owned()))
    }

    fn failed(&self, action: &'static str, path: &Path, fault: Fault) -> RepositoryError {
        let place = self.0.definition.describe();
        RepositoryError::Bucket { action, name: path.to_string(), place, cause: fault.to_string() }
    }

    /// Passes if `fault` means that the blob is missing from a bucket that is there.
    async fn confirm_missing(&self, path: &Path, fault: Fault) -> Result<(), Fault> {
        if fault.is_missing_blob() {
            return Ok(());
        }
        if !fault.is_not_found() {
            return Err(fault);
        }
        // A bare 404 may also be for the bucket, or come from a server that is no store at all.
        let probe = |session: Arc<Session>| async move { session.store.list(Some(path)).try_next().await };
        self.request(ONE_ROUND, probe).await.map(drop)
    }

    async fn store(&self, path: &Path, payload: PutPayload, mode: PutMode) -> Result<(), Fault> {
        let send = |session: Arc<Session>| {
            let payload = payload.clone();
            let options =
                PutOptions { mode: mode.clone(), attributes: session.attributes.clone(), ..Default::default() };
            async move { session.creator.put_opts(path, payload, options).await }
        };
        self.request(ONE_ROUND, send).await.map(drop)
    }

    async fn delete_batch(&self, paths: &[Path], first: &Path) -> Result<(), Fault> {
        let send = |session: Arc<Session>| async move {
            let mut results = session.store.delete_stream(stream::iter(paths.to_vec()).map(Ok).boxed());
            let mut doubt = None;
            while let Some(result) = results.next().await {
                let Err(error) = result else { continue };
                match Fault::of(&error, &session.redactor) {
                    fault if fault.is_missing_blob() => {}
                    fault if fault.is_not_found() => doubt = Some(fault),
                    _ => return Err(error),
                }
            }
            Ok(doubt)
        };
        // A batch can succeed while one of its names fails, and no request's retries cover that.
        match self.request(|fault| matches!(fault, Fault::Other(_)), send).await? {
            Some(doubt) => self.confirm_missing(first, doubt).await,
            None => Ok(()),
        }
    }
}

#[async_trait]
impl Blobs for Bucket {
    async fn get(&self, name: &str) -> Result<Option<Bytes>> {
        let Some(mut download) = self.download(name).await? else { return Ok(None) };
        let mut whole = Vec::new();
        while let Some(bytes) = download.next().await? {
            whole.extend_from_slice(&bytes);
        }
        Ok(Some(whole.into()))
    }

    async fn get_range(&self, name: &str, range: Range<u64>) -> Result<Option<Bytes>> {
        let (path, options) = (&self.path(name)?, &GetOptions { range: Some(range.into()), ..Default::default() });
        let send =
            |session: Arc<Session>| async move { session.store.get_opts(path, options.clone()).await?.bytes().await };
        let found = match self.request(ONE_ROUND, send).await {
            Ok(bytes) => Ok(Some(bytes)),
            Err(fault) => self.confirm_missing(path, fault).await.map(|()| None),
        };
        Ok(found.map_err(|fault| self.failed("read", path, fault))?)
    }

    async fn put(&self, name: &str, bytes: Bytes) -> Result<()> {
        let mut upload = self.upload(name, bytes.len() as u64).await?;
        upload.write(bytes).await?;
        upload.finish().await
    }

    async fn create(&self, name: &str, bytes: Bytes) -> Result<Created> {
        let path = self.path(name)?;
        match self.store(&path, bytes.into(), PutMode::Create).await {
            Ok(()) => Ok(Created::Yes),
            Err(fault) if fault.is_name_taken() => Ok(Created::NameTaken),
            Err(fault) => Err(self.failed("create", &path, fault).into()),
        }
    }

    async fn upload(&self, name: &str, size: u64) -> Result<Box<dyn Upload>> {
        Ok(Box::new(BucketUpload::start(self.clone(), self.path(name)?, size).await?))
    }

    async fn download(&self, name: &str) -> Result<Option<Box<dyn Download>>> {
        let download = BucketDownload::start(self.clone(), self.path(name)?).await?;
        Ok(download.map(|download| Box::new(download) as _))
    }

    async fn list(&self, folder: &str) -> Result<Vec<BlobInfo>> {
        let (path, base) = (&self.path(folder)?, self.0.definition.base_path.as_str());
        let send = |session: Arc<Session>| {
            session.store.list(Some(path)).try_filter_map(|object| async move {
                let name = object.location.as_ref().strip_prefix(base).map(|name| name.trim_start_matches('/'));
                // A console's "new folder" is an empty object with the folder's name.
                let name = name.filter(|_| object.location != *path);
                Ok(name.map(|name| BlobInfo { name: name.to_owned(), size: object.size }))
            })
        };
        let blobs = self.request(ONE_ROUND, |session| send(session).try_collect()).await;
        Ok(blobs.map_err(|fault| self.failed("list", path, fault))?)
    }

    async fn delete(&self, names: Vec<String>) -> Result<()> {
        let paths = names.iter().map(|name| self.path(name)).collect::<Outcome<Vec<_>>>()?;
        for batch in paths.chunks(DELETE_BATCH) {
            let first = &batch[0];
            let action = if batch.len() == 1 { "delete" } else { "delete the batch that starts with" };
            self.delete_batch(batch, first).await.map_err(|fault| self.failed(action, first, fault))?;
        }
        Ok(())
    }
}

impl fmt::Debug for Bucket {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.definition.describe())
    }
}
