//! A deployment's keys: making them, and turning them into mutual TLS.
//!
//! Each deployment has an authority of its own, whose private key is never stored. Each certificate
//! names one place, so a place cannot pass for another.

use std::fs::OpenOptions;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rcgen::{
    BasicConstraints, CertificateParams, DnType, ExtendedKeyUsagePurpose, IsCa, Issuer, KeyPair,
    KeyUsagePurpose,
};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName};
use rustls::server::{ParsedCertificate, WebPkiClientVerifier};
use rustls::{ClientConfig, RootCertStore, ServerConfig};
use tokio_rustls::{TlsAcceptor, TlsConnector};

use super::deployment::Deployment;
use super::system::{System, file_name};
use crate::check::Error;

/// A place's certificate ends in `.crt`, so no place's file has this name.
const AUTHORITY: &str = "ca.pem";

/// The DNS name in a place's certificate. A place's own name may be any text, so it is hashed.
pub fn tls_name(place: &str) -> String {
    let digest = ring::digest::digest(&ring::digest::SHA256, place.as_bytes());
    let hex: String = digest.as_ref()[..16].iter().map(|byte| format!("{byte:02x}")).collect();
    format!("{hex}.orcheck")
}

pub fn is_certificate_of(certificate: &CertificateDer, place: &str) -> bool {
    let both = ParsedCertificate::try_from(certificate).ok().zip(tls_name(place).try_into().ok());
    both.is_some_and(|(certificate, name): (_, ServerName)| {
        rustls::client::verify_server_name(&certificate, &name).is_ok()
    })
}

/// Writes the keys of every place and client, and gives their folder. It never replaces a file.
pub fn make_keys(system: &System, deployment: &Deployment) -> Result<PathBuf, Error> {
    let folder = deployment.keys.clone().ok_or_else(|| {
        Error::new("the deployment names no folder for keys; add `keys = \"keys\"` below `version`")
    })?;
    let places = system.image().ids().map(|place| system.name(place));
    let files = issue(places.chain(deployment.clients.iter().map(String::as_str)))
        .map_err(|why| Error::new(format!("cannot make keys: {why}")))?;
    if let Some((name, _)) = files.iter().find(|(name, _)| folder.join(name).exists()) {
        return Err(Error::new(format!(
            "`{}` exists; to replace all the keys, remove the old ones first",
            folder.join(name).display()
        )));
    }
    for (name, text) in files {
        let path = folder.join(&name);
        let mut options = OpenOptions::new();
        options.write(true).create_new(true);
        #[cfg(unix)]
        if name.ends_with(".key") {
            std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
        }
        std::fs::create_dir_all(&folder)
            .and_then(|()| options.open(&path)?.write_all(text.as_bytes()))
            .map_err(|why| Error::new(format!("cannot write `{}`: {why}", path.display())))?;
    }
    Ok(folder)
}

/// The name and the text of each file.
fn issue<'a>(names: impl Iterator<Item = &'a str>) -> Result<Vec<(String, String)>, rcgen::Error> {
    let (mut params, key) = (CertificateParams::default(), KeyPair::generate()?);
    // With a name of its own, another deployment's certificate is refused as being of unknown issuer.
    let name = format!("orcheck deployment {:016x}", fastrand::u64(..));
    params.distinguished_name.push(DnType::CommonName, name);
    params.is_ca = IsCa::Ca(BasicConstraints::Constrained(0));
    params.key_usages = vec![KeyUsagePurpose::KeyCertSign];
    let mut files = vec![(AUTHORITY.to_string(), params.self_signed(&key)?.pem())];
    let authority = Issuer::new(params, key);
    for name in names {
        let (mut params, key) = (CertificateParams::new([tls_name(name)])?, KeyPair::generate()?);
        params.distinguished_name.push(DnType::CommonName, name);
        params.use_authority_key_identifier_extension = true;
        params.key_usages = vec![KeyUsagePurpose::DigitalSignature];
        params.extended_key_usages =
            vec![ExtendedKeyUsagePurpose::ServerAuth, ExtendedKeyUsagePurpose::ClientAuth];
        files.push((file_name(name, "crt"), params.signed_by(&key, &authority)?.pem()));
        files.push((file_name(name, "key"), key.serialize_pem()));
    }
    Ok(files)
}

/// One place's two ends of TLS. Each demands a certificate from the deployment's authority.
#[derive(Clone)]
pub struct Tls {
    pub acceptor: TlsAcceptor,
    pub connector: TlsConnector,
}

impl Tls {
    pub fn load(folder: &Path, place: &str) -> Result<Tls, String> {
        let authority = pem(&folder.join(AUTHORITY))?;
        let path = folder.join(file_name(place, "crt"));
        let (own, key) = (pem(&path)?, pem(&folder.join(file_name(place, "key")))?);
        if !is_certificate_of(&own, place) {
            return Err(format!("`{}` is not the certificate of {place}", path.display()));
        }
        Tls::new(authority, own, key).map_err(|why| {
            format!("the keys of {place} in `{}` cannot be used: {why}", folder.display())
        })
    }

    fn new(
        authority: CertificateDer<'static>,
        own: CertificateDer<'static>,
        key: PrivateKeyDer<'static>,
    ) -> Result<Tls, Box<dyn std::error::Error>> {
        #[expect(
            deprecated,
            reason = "ring has no post-quantum key exchange, but is a small build"
        )]
        let provider = Arc::new(rustls::crypto::ring::default_provider());
        let mut roots = RootCertStore::empty();
        roots.add(authority)?;
        let roots = Arc::new(roots);
        let callers = WebPkiClientVerifier::builder_with_provider(roots.clone(), provider.clone());
        let server = ServerConfig::builder_with_provider(provider.clone())
            .with_safe_default_protocol_versions()?
            .with_client_cert_verifier(callers.build()?)
            .with_single_cert(vec![own.clone()], key.clone_key())?;
        let client = ClientConfig::builder_with_provider(provider)
            .with_safe_default_protocol_versions()?
            .with_root_certificates(roots)
            .with_client_auth_cert(vec![own], key)?;
        Ok(Tls { acceptor: Arc::new(server).into(), connector: Arc::new(client).into() })
    }
}

fn pem<T: PemObject>(path: &Path) -> Result<T, String> {
    T::from_pem_file(path).map_err(|why| {
        format!("cannot read `{}`: {why}; `orcheck keys` makes the keys", path.display())
    })
}
