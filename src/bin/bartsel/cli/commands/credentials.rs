//! Makes a certificate authority, signs one certificate for the whole cluster, and forgets the
//! authority's key, so that nothing else can ever be signed with it.

use std::io::Write;
use std::path::Path;

use bartsel::Error;
use bartsel_proto::Credentials;
use rcgen::{
    BasicConstraints, CertificateParams, DnType, ExtendedKeyUsagePurpose, IsCa, Issuer, KeyPair, KeyUsagePurpose,
};
use tempfile::NamedTempFile;

use crate::cli::failed;

/// Each file's name and text.
fn generate() -> Result<[(&'static str, String); 3], rcgen::Error> {
    let mut authority = CertificateParams::default();
    authority.distinguished_name.push(DnType::CommonName, "bartsel authority");
    authority.is_ca = IsCa::Ca(BasicConstraints::Constrained(0));
    authority.key_usages = vec![KeyUsagePurpose::KeyCertSign];
    let mut member = CertificateParams::new([Credentials::DEFAULT_NAME.to_owned()])?;
    member.distinguished_name.push(DnType::CommonName, Credentials::DEFAULT_NAME);
    member.extended_key_usages = vec![ExtendedKeyUsagePurpose::ServerAuth, ExtendedKeyUsagePurpose::ClientAuth];

    let (authority_key, key) = (KeyPair::generate()?, KeyPair::generate()?);
    Ok([
        ("ca.crt", authority.self_signed(&authority_key)?.pem()),
        ("tls.crt", member.signed_by(&key, &Issuer::new(authority, authority_key))?.pem()),
        ("tls.key", key.serialize_pem()),
    ])
}

pub(super) fn run(folder: &Path, if_absent: bool) -> Result<(), Error> {
    if if_absent && Credentials::read(folder).is_ok() {
        return Ok(());
    }
    let files = generate().map_err(failed)?;
    if let Some((name, _)) = files.iter().find(|file| folder.join(file.0).exists()) {
        return Err(Error::Input(format!("{} exists already; choose an empty folder", folder.join(name).display())));
    }
    std::fs::create_dir_all(folder).map_err(|error| Error::of_file(&folder.display().to_string(), error))?;
    for (name, text) in files {
        let write = || {
            // Only its owner can read a temporary file, which suits a key.
            let mut file = NamedTempFile::new_in(folder)?;
            file.write_all(text.as_bytes())?;
            std::io::Result::Ok(file.persist_noclobber(folder.join(name))?)
        };
        write().map_err(|error| failed(format!("cannot write {}: {error}", folder.join(name).display())))?;
    }
    tracing::info!("wrote credentials to {}; give the coordinator and each worker a copy, and --tls", folder.display());
    Ok(())
}
