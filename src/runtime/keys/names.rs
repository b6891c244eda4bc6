//! The files in a folder of keys, and the names in certificates.

use std::path::Path;

use rustls::pki_types::{CertificateDer, ServerName};
use rustls::server::ParsedCertificate;

/// A place's files end in `.crt` and `.key`, so none has one of these names.
pub const AUTHORITY: &str = "ca.pem";
pub const AUTHORITY_KEY: &str = "ca-key.pem";

/// The DNS name in a place's certificate. A place's own name may be any text, so it is hashed.
pub fn tls_name(place: &str) -> String {
    format!("{}.orcheck", short_hash(place.as_bytes()))
}

pub fn short_hash(bytes: &[u8]) -> String {
    let digest = ring::digest::digest(&ring::digest::SHA256, bytes);
    digest.as_ref()[..16].iter().map(|byte| format!("{byte:02x}")).collect()
}

pub fn is_certificate_of(certificate: &CertificateDer, place: &str) -> bool {
    let both = ParsedCertificate::try_from(certificate).ok().zip(tls_name(place).try_into().ok());
    both.is_some_and(|(certificate, name): (_, ServerName)| {
        rustls::client::verify_server_name(&certificate, &name).is_ok()
    })
}

/// The warning, if a private key is not private.
pub fn exposure(key: &Path) -> Option<String> {
    #[cfg(unix)]
    let is_exposed = std::os::unix::fs::MetadataExt::mode(&key.metadata().ok()?) & 0o044 != 0;
    #[cfg(not(unix))]
    let is_exposed = false;
    is_exposed
        .then(|| format!("other users can read the key `{}`; run chmod 600 on it", key.display()))
}
