//! One place's two ends of TLS. Each demands a certificate from an authority of the deployment.
//!
//! The files are read again when they change, so a renewal needs no restart.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime};

use parking_lot::Mutex;
use rustls::pki_types::pem::{self, PemObject};
use rustls::pki_types::{CertificateDer, PrivateKeyDer, UnixTime};
use rustls::server::WebPkiClientVerifier;
use rustls::server::danger::ClientCertVerifier;
use rustls::{CertificateError, ClientConfig, RootCertStore, ServerConfig};
use tokio_rustls::{TlsAcceptor, TlsConnector};

use super::names::{AUTHORITY, exposure, is_certificate_of};
use crate::report::count;
use crate::runtime::notice::{Notice, Tell};
use crate::runtime::system::file_name;

const DAY: u64 = 24 * 3600;
/// From this many days before its certificate expires, a place says so once a day.
const NOTICE_DAYS: u64 = 30;
const RENEW: &str = "`orcheck keys --renew` renews it";

pub struct Tls {
    /// The authorities, the certificate and the key.
    files: [PathBuf; 3],
    place: String,
    tell: Tell,
    current: Mutex<Current>,
}

struct Current {
    ends: Ends,
    modified: [Option<SystemTime>; 3],
    next_reminder: Instant,
}

#[derive(Clone)]
struct Ends {
    acceptor: TlsAcceptor,
    connector: TlsConnector,
    /// The last second in which the certificate is valid, unless that is centuries away.
    expiry: Option<u64>,
}

impl Tls {
    pub fn load(folder: &Path, place: &str, tell: Tell) -> Result<Tls, String> {
        let files = [AUTHORITY.into(), file_name(place, "crt"), file_name(place, "key")];
        let files = files.map(|name| folder.join(name));
        let (modified, ends) = (modified(&files), Ends::load(&files, place)?);
        exposure(&files[2]).map(Notice::Warning).into_iter().for_each(&*tell);
        let current = Mutex::new(Current { ends, modified, next_reminder: Instant::now() });
        let tls = Tls { files, place: place.into(), tell, current };
        tls.remind();
        Ok(tls)
    }

    pub fn acceptor(&self) -> TlsAcceptor {
        self.ends().acceptor
    }

    pub fn connector(&self) -> TlsConnector {
        self.ends().connector
    }

    fn ends(&self) -> Ends {
        let (mut current, modified) = (self.current.lock(), modified(&self.files));
        if std::mem::replace(&mut current.modified, modified) != modified {
            match Ends::load(&self.files, &self.place) {
                Ok(ends) => current.ends = ends,
                Err(why) => (self.tell)(Notice::Warning(format!("keeps its old keys: {why}"))),
            }
        }
        current.ends.clone()
    }

    /// Warns of an expiry that is near, unless it has done so today.
    pub fn remind(&self) {
        if Instant::now() < self.current.lock().next_reminder {
            return;
        }
        self.current.lock().next_reminder = Instant::now() + Duration::from_secs(DAY);
        let left = self.ends().expiry.map(|expiry| expiry.checked_sub(UnixTime::now().as_secs()));
        let when = match left.map(|left| left.map(|seconds| seconds.div_ceil(DAY))) {
            Some(None) => "has expired".into(),
            Some(Some(days @ ..=NOTICE_DAYS)) => format!("expires within {}", count(days, "day")),
            _ => return,
        };
        (self.tell)(Notice::Warning(format!("`{}` {when}; {RENEW}", self.files[1].display())));
    }
}

fn modified(files: &[PathBuf; 3]) -> [Option<SystemTime>; 3] {
    files.each_ref().map(|file| file.metadata().and_then(|it| it.modified()).ok())
}

impl Ends {
    fn load([authorities, certificate, key]: &[PathBuf; 3], place: &str) -> Result<Ends, String> {
        let all = CertificateDer::pem_file_iter(authorities).and_then(Iterator::collect);
        let all = all.map_err(|why| unreadable(authorities, &why))?;
        let own = CertificateDer::from_pem_file(certificate)
            .map_err(|why| unreadable(certificate, &why))?;
        let private = PrivateKeyDer::from_pem_file(key).map_err(|why| unreadable(key, &why))?;
        let name = certificate.display();
        if !is_certificate_of(&own, place) {
            return Err(format!("`{name}` is not the certificate of {place}"));
        }
        let ends = Ends::new(all, own, private);
        let ends = ends.map_err(|why| format!("`{name}` and its key cannot be used: {why}"))?;
        if ends.expiry.is_some_and(|expiry| expiry < UnixTime::now().as_secs()) {
            return Err(format!("`{name}` has expired; {RENEW}"));
        }
        Ok(ends)
    }

    fn new(
        authorities: Vec<CertificateDer<'static>>,
        own: CertificateDer<'static>,
        key: PrivateKeyDer<'static>,
    ) -> Result<Ends, Box<dyn std::error::Error>> {
        #[expect(
            deprecated,
            reason = "ring has no post-quantum key exchange, but is a small build"
        )]
        let provider = Arc::new(rustls::crypto::ring::default_provider());
        let mut roots = RootCertStore::empty();
        authorities.into_iter().try_for_each(|authority| roots.add(authority))?;
        let roots = Arc::new(roots);
        let callers =
            WebPkiClientVerifier::builder_with_provider(roots.clone(), provider.clone()).build()?;
        let expiry = expiry(&*callers, &own);
        let server = ServerConfig::builder_with_provider(provider.clone())
            .with_safe_default_protocol_versions()?
            .with_client_cert_verifier(callers)
            .with_single_cert(vec![own.clone()], key.clone_key())?;
        let client = ClientConfig::builder_with_provider(provider)
            .with_safe_default_protocol_versions()?
            .with_root_certificates(roots)
            .with_client_auth_cert(vec![own], key)?;
        Ok(Ends { acceptor: Arc::new(server).into(), connector: Arc::new(client).into(), expiry })
    }
}

/// The verifier tells the date when asked about a later one, which saves a parser of certificates.
fn expiry(verifier: &dyn ClientCertVerifier, own: &CertificateDer) -> Option<u64> {
    let far = Duration::from_secs(UnixTime::now().as_secs() + 200 * 365 * DAY);
    match verifier.verify_client_cert(own, &[], UnixTime::since_unix_epoch(far)) {
        Err(rustls::Error::InvalidCertificate(CertificateError::ExpiredContext {
            not_after,
            ..
        })) => Some(not_after.as_secs()),
        _ => None,
    }
}

fn unreadable(path: &Path, why: &pem::Error) -> String {
    format!("cannot read `{}`: {why}; `orcheck keys` makes the keys", path.display())
}
