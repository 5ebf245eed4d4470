//! Mutual TLS, from one folder that both sides hold.

use std::io;
use std::path::Path;
use std::sync::Arc;

use tokio_rustls::rustls::crypto::CryptoProvider;
use tokio_rustls::rustls::pki_types::pem::PemObject;
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer};
use tokio_rustls::rustls::server::WebPkiClientVerifier;
use tokio_rustls::rustls::{self, AlertDescription, CertificateError, ClientConfig, RootCertStore, ServerConfig};
use tokio_rustls::{TlsAcceptor, TlsConnector};
use tonic::transport::{Certificate, ClientTlsConfig, Identity, ServerTlsConfig};

/// A certificate authority, and a certificate and key that it signed.
#[derive(Clone)]
pub struct Credentials {
    /// Each as the text of its file.
    authority: String,
    certificate: String,
    key: String,
}

type Fault = Box<dyn std::error::Error>;

#[allow(deprecated, reason = "ring has no post-quantum algorithms, but needs only a C compiler")]
fn provider() -> Arc<CryptoProvider> {
    Arc::new(rustls::crypto::ring::default_provider())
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
        Ok(Self { authority: read("ca.crt")?, certificate: read("tls.crt")?, key: read("tls.key")? })
    }

    fn identity(&self) -> Identity {
        Identity::from_pem(&self.certificate, &self.key)
    }

    /// Accepts only workers that the authority signed.
    pub fn server(&self) -> ServerTlsConfig {
        ServerTlsConfig::new().identity(self.identity()).client_ca_root(Certificate::from_pem(&self.authority))
    }

    /// Accepts only a coordinator that the authority signed for `name`.
    pub fn client(&self, name: &str) -> ClientTlsConfig {
        ClientTlsConfig::new()
            .identity(self.identity())
            .ca_certificate(Certificate::from_pem(&self.authority))
            .domain_name(name)
    }

    fn parsed(&self) -> Result<(RootCertStore, Vec<CertificateDer<'static>>, PrivateKeyDer<'static>), Fault> {
        let all = |text: &str| CertificateDer::pem_slice_iter(text.as_bytes()).collect::<Result<Vec<_>, _>>();
        let mut roots = RootCertStore::empty();
        roots.add_parsable_certificates(all(&self.authority)?);
        Ok((roots, all(&self.certificate)?, PrivateKeyDer::from_pem_slice(self.key.as_bytes())?))
    }

    /// Like [`server`](Self::server), for one who must know why a handshake failed, which tonic does not say.
    #[doc(hidden)]
    pub fn acceptor(&self) -> Result<TlsAcceptor, Fault> {
        let (roots, chain, key) = self.parsed()?;
        let verifier = WebPkiClientVerifier::builder_with_provider(roots.into(), provider()).build()?;
        let builder = ServerConfig::builder_with_provider(provider()).with_safe_default_protocol_versions()?;
        let mut config = builder.with_client_cert_verifier(verifier).with_single_cert(chain, key)?;
        config.alpn_protocols = vec![b"h2".into()];
        Ok(Arc::new(config).into())
    }

    /// The same for [`client`](Self::client).
    #[doc(hidden)]
    pub fn connector(&self) -> Result<TlsConnector, Fault> {
        let (roots, chain, key) = self.parsed()?;
        let builder = ClientConfig::builder_with_provider(provider()).with_safe_default_protocol_versions()?;
        Ok(Arc::new(builder.with_root_certificates(roots).with_client_auth_cert(chain, key)?).into())
    }

    /// Why a handshake failed, and what to do, if TLS is to blame. `own` and `peer` say who the two ends are.
    #[doc(hidden)]
    pub fn explain(error: &io::Error, own: &str, peer: &str) -> Option<String> {
        use {AlertDescription as Alert, CertificateError::*};
        const EXPIRED: &str = "has expired, or is not valid yet; renew it, and check the clocks";
        const FOREIGN: &str = "is from another authority; give both ends the same --tls folder or Secret";
        const MISNAMED: &str = "is not for the name that the worker expects, or not for this use; check --tls-name";
        let (whose, fault) = match error.get_ref()?.downcast_ref()? {
            rustls::Error::InvalidCertificate(
                Expired | ExpiredContext { .. } | NotValidYet | NotValidYetContext { .. },
            ) => (peer, EXPIRED),
            rustls::Error::InvalidCertificate(UnknownIssuer | BadSignature) => (peer, FOREIGN),
            rustls::Error::InvalidCertificate(NotValidForName | NotValidForNameContext { .. }) => (peer, MISNAMED),
            rustls::Error::AlertReceived(Alert::CertificateExpired) => (own, EXPIRED),
            rustls::Error::AlertReceived(Alert::UnknownCA | Alert::DecryptError) => (own, FOREIGN),
            rustls::Error::AlertReceived(Alert::BadCertificate | Alert::UnsupportedCertificate) => (own, MISNAMED),
            rustls::Error::InvalidMessage(_) => {
                return Some(format!("the {peer} does not speak TLS; give --tls to both ends"));
            }
            other => return Some(format!("the {peer} and the {own} cannot agree on a certificate: {other}")),
        };
        Some(format!("the {whose}'s certificate {fault}"))
    }
}
