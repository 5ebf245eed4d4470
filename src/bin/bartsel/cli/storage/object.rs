//! An object in S3, Google Cloud Storage or Azure. No request has a limit on its whole time, only on its lack of progress.

use std::io;
use std::num::NonZeroU32;
use std::sync::Arc;
use std::time::{Duration, Instant};

use bartsel::Error;
use object_store::aws::{AmazonS3Builder, AmazonS3ConfigKey};
use object_store::azure::{AzureConfigKey, MicrosoftAzureBuilder};
use object_store::gcp::{GoogleCloudStorageBuilder, GoogleConfigKey};
use object_store::multipart::MultipartStore;
use object_store::path::Path as Key;
use object_store::{BackoffConfig, ClientConfigKey, ObjectStore, ObjectStoreExt, Result, RetryConfig};
use tokio::runtime::Handle;
use tokio::sync::watch;
use tracing::warn;

use crate::cli::failed;
use crate::cli::runtime::Context;

/// A transfer fails after this many stalls, breaks or rounds of retries with no progress between them.
pub(super) const ATTEMPTS: u32 = 8;
const STALL: Duration = Duration::from_secs(30);

pub(super) trait Store: ObjectStore + MultipartStore {}
impl<T: ObjectStore + MultipartStore> Store for T {}

#[derive(Clone)]
pub(super) struct Object {
    pub(super) store: Arc<dyn Store>,
    pub(super) key: Key,
    pub(super) tokio: Handle,
    pub(super) interruptions: watch::Receiver<bool>,
    /// How long a store may be silent.
    pub(super) stall: Duration,
}

/// Whether the variables that start with `prefix` name an endpoint without TLS, as a MinIO often is.
fn has_plain_endpoint(prefix: &str) -> Result<bool, String> {
    let is_plain = |(name, value): (String, String)| {
        name.starts_with(prefix)
            && (name.contains("ENDPOINT") || name.ends_with("BASE_URL"))
            && value.starts_with("http://")
    };
    let mut variables =
        std::env::vars_os().filter_map(|(name, value)| name.into_string().ok().zip(value.into_string().ok()));
    let is_plain = variables.any(is_plain);
    match std::env::var(format!("{prefix}ALLOW_HTTP")).as_deref() {
        Ok("false" | "0" | "no" | "off") if is_plain => {
            Err(format!("the endpoint is http://, which {prefix}ALLOW_HTTP forbids"))
        }
        _ => Ok(is_plain),
    }
}

/// The client retries a failure that may pass, such as a 503, for this long. That ends before it could pass for a stall.
fn round_of_retries(stall: Duration) -> Duration {
    stall * 2 / 3
}

impl Object {
    /// A store's credentials and endpoint come from its usual environment variables.
    pub(super) fn at(scheme: &str, rest: &str, context: &Context) -> Result<Self, String> {
        let (bucket, key) = rest.split_once('/').unwrap_or((rest, ""));
        let stall = match std::env::var("BARTSEL_STALL") {
            Ok(text) => Duration::from_secs(
                text.parse::<NonZeroU32>().map_err(|_| "BARTSEL_STALL must be a number of seconds")?.get().into(),
            ),
            Err(_) => STALL,
        };
        let backoff = BackoffConfig { max_backoff: stall / 6, ..BackoffConfig::default() };
        let retry = RetryConfig { max_retries: usize::MAX, retry_timeout: round_of_retries(stall), backoff };
        macro_rules! connect {
            ($builder:ty, $key:ident, $prefix:literal) => {{
                let mut builder = <$builder>::from_env().with_url(format!("{scheme}://{bucket}")).with_retry(retry);
                if has_plain_endpoint($prefix)? {
                    builder = builder.with_config($key::Client(ClientConfigKey::AllowHttp), "true");
                }
                let store = builder.with_config($key::Client(ClientConfigKey::Timeout), "365d").build();
                Arc::new(store.map_err(|error| error.to_string())?)
            }};
        }
        let store: Arc<dyn Store> = match scheme {
            "s3" => connect!(AmazonS3Builder, AmazonS3ConfigKey, "AWS_"),
            "gs" => connect!(GoogleCloudStorageBuilder, GoogleConfigKey, "GOOGLE_"),
            "az" => connect!(MicrosoftAzureBuilder, AzureConfigKey, "AZURE_"),
            _ => return Err("only s3://, gs:// and az:// URLs are supported".into()),
        };
        let key = Key::parse(key).map_err(|error| error.to_string())?;
        Ok(Self { store, key, tokio: context.tokio.clone(), interruptions: context.interruptions(), stall })
    }

    pub(super) fn join(self, file: &str) -> Self {
        Self { key: self.key.join(file), ..self }
    }

    /// Runs a request, which counts as stalled once it has taken `extra` longer than a store may be silent.
    pub(super) fn wait<T>(&self, extra: Duration, request: impl Future<Output = Result<T>>) -> Result<T> {
        let stalled = |_| broken(io::Error::new(io::ErrorKind::TimedOut, "the transfer has stalled"));
        self.tokio.block_on(async { tokio::time::timeout(self.stall + extra, request).await }).map_err(stalled)?
    }

    /// The same again after each stall, and after each round of retries.
    pub(super) fn insist<T, F: Future<Output = Result<T>>>(
        &self,
        extra: Duration,
        request: impl Fn() -> F,
    ) -> Result<T> {
        for _ in 1..ATTEMPTS {
            let start = Instant::now();
            match self.wait(extra, request()) {
                Err(error @ object_store::Error::Generic { .. }) if start.elapsed() >= round_of_retries(self.stall) => {
                    warn!(key = %self.key, %error, "the store does not serve; trying again")
                }
                answer => return answer,
            }
        }
        self.wait(extra, request())
    }

    /// A role that may not list the bucket is refused where others are told that there is no such object.
    pub(super) fn exists(&self) -> Result<bool> {
        match self.insist(Duration::ZERO, || self.store.head(&self.key)) {
            Err(object_store::Error::NotFound { .. } | object_store::Error::PermissionDenied { .. }) => Ok(false),
            found => found.map(|_| true),
        }
    }

    /// Writes an empty object beside this one.
    pub(super) fn probe(&self) -> Result<()> {
        let probe = Self { key: Key::parse(format!("{}.probe", self.key))?, ..self.clone() };
        self.insist(Duration::ZERO, || self.store.put(&probe.key, "".into()))?;
        // A role that may write but not delete is enough for the job.
        probe.remove();
        Ok(())
    }

    pub(super) fn remove(&self) {
        let _ = self.wait(Duration::ZERO, self.store.delete(&self.key));
    }
}

fn broken(error: io::Error) -> object_store::Error {
    object_store::Error::Generic { store: "transfer", source: error.into() }
}

pub(super) fn explain(place: &str, error: object_store::Error) -> Error {
    use object_store::Error::{NotFound, PermissionDenied, Unauthenticated};
    match error {
        NotFound { .. } => Error::Input(format!("{place}: {error}; check the bucket and the name")),
        PermissionDenied { .. } | Unauthenticated { .. } => {
            Error::Input(format!("{place}: {error}; check the credentials and their permissions"))
        }
        _ => failed(format!("{place}: {error}")),
    }
}
