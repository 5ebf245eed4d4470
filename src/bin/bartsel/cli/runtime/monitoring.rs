//! gRPC health checks and Prometheus metrics, each on a plaintext port of its own.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use axum::http::header::CONTENT_TYPE;
use bartsel::{Error, Progress};
use prometheus_client::metrics::counter::ConstCounter;
use prometheus_client::metrics::gauge::ConstGauge;
use prometheus_client::registry::Registry;
use tokio::net::TcpListener;
use tonic::transport::server::{Server, TcpIncoming};

use super::{Context, lock};
use crate::cli::args::MonitorArgs;
use crate::cli::failed;

const OPEN_METRICS: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";

impl Context {
    /// Health means only that this process responds: a worker must outlive its coordinator.
    pub(crate) fn monitor(self: &Arc<Self>, args: &MonitorArgs) -> Result<(), Error> {
        if self.is_monitored.swap(true, Relaxed) {
            return Ok(());
        }
        let _inside = self.tokio.enter();
        if let Some(address) = &args.health {
            let server = Server::builder().add_service(tonic_health::server::health_reporter().1);
            tokio::spawn(server.serve_with_incoming(TcpIncoming::from(self.bind("health", address)?)));
        }
        if let Some(address) = &args.metrics {
            let context = self.clone();
            let scrape = axum::routing::get(async move || ([(CONTENT_TYPE, OPEN_METRICS)], context.metrics()));
            let router = axum::Router::new().route("/metrics", scrape);
            tokio::spawn(axum::serve(self.bind("metrics", address)?, router).into_future());
        }
        Ok(())
    }

    fn bind(&self, flag: &str, address: &str) -> Result<TcpListener, Error> {
        let listener =
            bartsel::listen(address).and_then(TcpListener::from_std).map_err(|error| match error.kind() {
                std::io::ErrorKind::InvalidInput => Error::Input(format!("--{flag} {address}: {error}")),
                _ => failed(format!("--{flag} {address}: cannot listen there: {error}")),
            })?;
        tracing::info!(address = %listener.local_addr().map_err(failed)?, "--{flag} is open");
        Ok(listener)
    }

    fn metrics(&self) -> String {
        let (counters, gauges) = match lock(&self.run).as_ref().map(bartsel::Handle::progress) {
            Some(Progress { planned, counts: progress, analyses, analyses_ended, .. }) => (
                vec![
                    ("fits_finished", "Fits run to their end", progress.finished as f64),
                    ("fits_resumed", "Fits taken from the journal", progress.resumed as f64),
                    ("fits_retried", "Fits queued again after a worker was lost", progress.retried as f64),
                    ("fits_duplicated", "Fits leased to a second worker", progress.duplicated as f64),
                    ("fit_seconds", "Time spent in finished fits", progress.fit_seconds),
                    ("analyses_ended", "Analyses of a batch that have finished or failed", analyses_ended as f64),
                ],
                vec![
                    ("fits_planned", "Fits in the whole job", planned),
                    ("analyses_planned", "Analyses in the whole job", analyses),
                    ("fits_open", "Fits waiting or running", progress.open),
                    ("fits_spare", "Always 0", progress.spare),
                    ("workers", "Workers connected", progress.workers),
                    ("slots", "Fits that can run at once", progress.slots),
                ],
            ),
            None => (
                vec![
                    ("worker_fits", "Fits run for a coordinator", self.activity.fits.load(Relaxed) as f64),
                    ("worker_data_bytes", "Bytes of data received", self.activity.data_bytes.load(Relaxed) as f64),
                ],
                vec![(
                    "worker_connected",
                    "Whether a coordinator is connected",
                    self.activity.connected.load(Relaxed).into(),
                )],
            ),
        };
        let mut registry = Registry::with_prefix("bartsel");
        counters.into_iter().for_each(|(name, help, value)| registry.register(name, help, ConstCounter::new(value)));
        gauges.into_iter().for_each(|(name, help, value)| registry.register(name, help, ConstGauge::new(value as i64)));
        let mut text = String::new();
        // Writing to a string cannot fail.
        let _ = prometheus_client::encoding::text::encode(&mut text, &registry);
        text
    }
}
