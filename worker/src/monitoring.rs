//! The servers behind `--health` and `--metrics`. They are here because this crate is quick to build, being unoptimised.

use std::sync::Arc;

use axum::http::header::CONTENT_TYPE;
use tokio::net::TcpListener;
use tonic::transport::server::TcpIncoming;

const OPEN_METRICS: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";

/// Answers gRPC health checks, on the current Tokio runtime.
pub fn serve_health(listener: TcpListener) {
    let (_, service) = tonic_health::server::health_reporter();
    let server = tonic::transport::Server::builder().add_service(service);
    tokio::spawn(server.serve_with_incoming(TcpIncoming::from(listener)));
}

/// Answers `/metrics` with the text of `page`, on the current Tokio runtime.
pub fn serve_metrics(listener: TcpListener, page: Arc<dyn Fn() -> String + Send + Sync>) {
    let scrape = axum::routing::get(async move || ([(CONTENT_TYPE, OPEN_METRICS)], page()));
    tokio::spawn(axum::serve(listener, axum::Router::new().route("/metrics", scrape)).into_future());
}
