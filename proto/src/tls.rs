//! Mutual TLS, from one folder that both sides hold.

use std::io;
use std::path::Path;

use tonic::transport::{Certificate, ClientTlsConfig, Identity, ServerTlsConfig};

/// A certificate authority, and a certificate and key that it signed.
#[derive(Clone)]
pub struct Credentials {
    authority: Certificate,
    identity: Identity,
}

impl Credentials {
    /// The name that a worker expects in the coordinator's certificate, unless told otherwise.
    pub const DEFAULT_NAME: &str = "bartsel";

    /// Reads `ca.crt`, `tls.crt` and `tls.key`.
    pub fn read(folder: &Path) -> io::Result<Self> {
        let read = |name: &str| {
            let path = folder.join(name);
            let at_path = |error: io::Error| io::Error::new(error.kind(), format!("{}: {error}", path.display()));
            let text = std::fs::read_to_string(&path).map_err(at_path)?;
            if text.contains("-----BEGIN ") { Ok(text) } else { Err(at_path(io::Error::other("not a PEM file"))) }
        };
        Ok(Self {
            authority: Certificate::from_pem(read("ca.crt")?),
            identity: Identity::from_pem(read("tls.crt")?, read("tls.key")?),
        })
    }

    /// Accepts only workers that the authority signed.
    pub fn server(&self) -> ServerTlsConfig {
        ServerTlsConfig::new().identity(self.identity.clone()).client_ca_root(self.authority.clone())
    }

    /// Accepts only a coordinator that the authority signed for `name`.
    pub fn client(&self, name: &str) -> ClientTlsConfig {
        ClientTlsConfig::new().identity(self.identity.clone()).ca_certificate(self.authority.clone()).domain_name(name)
    }
}
