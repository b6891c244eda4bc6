//! `orcheck keys`, and TLS between real places.

use std::fs::Permissions;
use std::io::{BufReader, Read, Write};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use tempfile::tempdir;

use super::client::{Client, assert_says, hello, socket};
use super::{AUCTION, Deployed};
use crate::support::{Ran, orcheck, write};

const MODEL: &str = "site S { def apply(x) = x }\nnode N { S(1) ; \"halted\" }";

impl Deployed {
    fn keys(&self, flags: &[&str]) -> Ran {
        orcheck(&[&["keys", &self.model, "--deploy", &self.file], flags].concat())
    }

    fn key_folder(&self) -> PathBuf {
        self.folder.path().join("keys")
    }

    fn add_node_m(&self) {
        std::fs::write(&self.model, format!("{MODEL}\nnode M {{ S(2) }}")).unwrap();
    }

    fn run_node(&self, node: &str) -> Ran {
        self.start(node, &["--wait=0s"]).finish()
    }

    /// Connects with the certificate of `N` in a folder, or with none.
    fn over_tls(&self, keys: Option<&Path>) -> Client<impl Read + Write + use<>> {
        let certificate =
            |folder: &Path, name| CertificateDer::from_pem_file(folder.join(name)).unwrap();
        let mut roots = rustls::RootCertStore::empty();
        roots.add(certificate(&self.key_folder(), "ca.pem")).unwrap();
        #[expect(deprecated, reason = "it takes the one provider that the crate is built with")]
        let config = rustls::ClientConfig::builder().with_root_certificates(roots);
        let config = match keys {
            None => config.with_no_client_auth(),
            Some(folder) => {
                let key = PrivateKeyDer::from_pem_file(folder.join("N.key")).unwrap();
                config.with_client_auth_cert(vec![certificate(folder, "N.crt")], key).unwrap()
            }
        };
        // The protocol's page gives this name for `S`.
        let name = "8de0b3c47f112c59745f717a62693226.orcheck".try_into().unwrap();
        let connection = rustls::ClientConnection::new(Arc::new(config), name).unwrap();
        Client(BufReader::new(rustls::StreamOwned::new(connection, socket(self.port))))
    }
}

fn with_keys(flags: &[&str]) -> Deployed {
    let deployed = Deployed::new(MODEL, &["S"], "keys = 'keys'");
    deployed.keys(flags).exits(0);
    deployed
}

#[test]
fn tls_admits_only_the_deployment_and_each_under_its_own_name() {
    let (ours, theirs) = (with_keys(&[]), with_keys(&[]));
    let mut site = ours.serve("S", &["--wait=0s"]);
    let greet = |keys: Option<&Path>, name| ours.over_tls(keys).ask(hello(name));
    assert_eq!(greet(None, "N"), "received fatal alert: CertificateRequired");
    assert_eq!(greet(Some(&theirs.key_folder()), "N"), "received fatal alert: UnknownCA");
    assert_says(greet(Some(&ours.key_folder()), "S"), "error", "not that of S");
    assert_ne!(Client::connect(ours.port).ask(hello("N"))["type"], "welcome");
    site.says("TLS: peer sent no certificates");

    std::fs::copy(&ours.file, &theirs.file).unwrap();
    theirs.run_node("N").exits(0).prints("N: \"halted\"").complains("invalid peer certificate");
    assert!(!ours.run_node("N").exits(0).prints("N: 1").stderr.contains("warning: N: `"));
}

#[test]
fn a_place_is_added_while_the_others_run() {
    let deployed = with_keys(&[]);
    let _site = deployed.serve("S", &["--wait=0s"]);
    let read = || {
        ["ca.pem", "S.key", "S.crt"]
            .map(|it| std::fs::read(deployed.key_folder().join(it)).unwrap())
    };
    let before = read();
    deployed.add_node_m();
    deployed.keys(&[]).exits(0).prints("for M and");
    assert_eq!(read(), before);
    deployed.run_node("M").exits(0).prints("M: 2");
}

#[test]
fn a_certificate_expires_and_is_renewed_without_a_restart() {
    let deployed = with_keys(&["--days=0"]);
    deployed.run_node("N").exits(2).complains("N.crt` has expired; `orcheck keys --renew`");
    let expired = tempdir().unwrap();
    for name in ["N.crt", "N.key"] {
        std::fs::copy(deployed.key_folder().join(name), expired.path().join(name)).unwrap();
    }
    deployed.keys(&["--renew", "--days=3"]).exits(0);
    let mut site = deployed.serve("S", &["--wait=0s"]);
    site.says("S.crt` expires within 3 days");
    let answer = deployed.over_tls(Some(expired.path())).ask(hello("N"));
    assert_eq!(answer, "received fatal alert: CertificateExpired");

    // The site takes up new files: here those of another authority, which only a reload can trust.
    std::fs::remove_dir_all(deployed.key_folder()).unwrap();
    deployed.keys(&[]).exits(0);
    assert!(!deployed.run_node("N").exits(0).prints("N: 1").stderr.contains("expires"));
}

#[test]
fn the_keys_of_version_1_work_and_can_be_added_to() {
    let deployed = Deployed::new(MODEL, &["S"], "keys = 'keys'");
    for entry in
        Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/runtime/keys-v1").read_dir().unwrap()
    {
        let entry = entry.unwrap();
        let name = format!("keys/{}", entry.file_name().display());
        let copy = write(&deployed.folder, &name, std::fs::read(entry.path()).unwrap());
        std::fs::set_permissions(copy, Permissions::from_mode(0o600)).unwrap();
    }
    let _site = deployed.serve("S", &["--wait=0s"]);
    assert!(!deployed.run_node("N").exits(0).prints("N: 1").stderr.contains("keys"));
    deployed.add_node_m();
    deployed.keys(&[]).exits(0).complains("a second authority is added to ca.pem");
    deployed.run_node("M").exits(0).prints("M: 2");
    deployed.run_node("N").exits(0).prints("N: 1");
}

#[test]
fn a_key_that_others_can_read_gets_a_warning() {
    let deployed = with_keys(&[]);
    for name in ["N.key", "ca-key.pem"] {
        let key = deployed.key_folder().join(name);
        assert_eq!(key.metadata().unwrap().mode() & 0o077, 0);
        std::fs::set_permissions(key, Permissions::from_mode(0o644)).unwrap();
    }
    deployed.run_node("N").exits(0).complains("other users can read the key").complains("N.key");
    deployed.keys(&["--renew"]).exits(0).complains("ca-key.pem`; run chmod 600");
}

#[test]
fn a_version_1_deployment_opens_in_any_encoding_and_keys_are_never_replaced() {
    let folder = tempdir().unwrap();
    let text =
        format!("\u{feff}{}", include_str!("../../runtime/auction-v1.toml").replace('\n', "\r\n"));
    let file = write(
        &folder,
        "auction.toml",
        text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>(),
    );
    orcheck(&["keys", AUCTION, "--deploy", &file]).exits(0);
    assert_eq!(folder.path().join("keys").read_dir().unwrap().count(), 2 + 2 * 7);
    let key = folder.path().join("keys/monitor.key").metadata().unwrap();
    assert_eq!(key.mode() & 0o077, 0);
    orcheck(&["keys", AUCTION, "--deploy", &file]).exits(2).complains("exists");
}
