//! Makes the keys that a folder lacks, and renews its certificates. No key is ever replaced.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use rcgen::{
    BasicConstraints, CertificateParams, DnType, ExtendedKeyUsagePurpose, IsCa, Issuer, KeyPair,
    KeyUsagePurpose, PublicKeyData,
};

use super::names::{AUTHORITY, AUTHORITY_KEY, exposure, short_hash, tls_name};
use crate::check::Error;
use crate::runtime::deployment::Deployment;
use crate::runtime::system::{System, file_name, listed};

pub struct KeyOrder {
    pub renew: bool,
    pub days: u32,
}

pub struct Made {
    /// What was written, in a sentence.
    pub summary: String,
    pub warnings: Vec<String>,
}

pub fn make_keys(
    system: &System,
    deployment: &Deployment,
    order: &KeyOrder,
) -> Result<Made, Error> {
    let folder = deployment.keys.as_deref().ok_or_else(|| {
        Error::new("the deployment names no folder for keys; add `keys = \"keys\"` below `version`")
    })?;
    let places = system.image().ids().map(|place| system.name(place));
    let all = Vec::from_iter(places.chain(deployment.clients.iter().map(String::as_str)));
    let has = |name: &str, extension| folder.join(file_name(name, extension)).exists();
    let is_wanted = |name: &&str| order.renew || !has(name, "crt") || !has(name, "key");
    let wanted = Vec::from_iter(all.iter().copied().filter(is_wanted));
    if wanted.is_empty() {
        let folder = folder.display();
        return Err(Error::new(format!(
            "every key in `{folder}` exists; --renew renews the certificates"
        )));
    }
    let mut warnings = Vec::new();
    let authority = authority(folder, &mut warnings).map_err(Error::new)?;
    for name in &wanted {
        let path = folder.join(file_name(name, "key"));
        let certificate = certify(
            name,
            &key_at(&path, &mut warnings).map_err(Error::new)?,
            &authority,
            order.days,
        );
        write(
            folder.join(file_name(name, "crt")),
            &certificate.map_err(cannot_make).map_err(Error::new)?,
            false,
        )
        .map_err(Error::new)?;
    }
    let summary = format!(
        "wrote the keys to {}, for {} and valid for {} days; each place needs {AUTHORITY}, and its own \
         .crt and .key; {AUTHORITY_KEY} stays here",
        folder.display(),
        listed(wanted),
        order.days
    );
    Ok(Made { summary, warnings })
}

/// Without the key of the folder's authority, a second one is made, and both are trusted.
fn authority(
    folder: &Path,
    warnings: &mut Vec<String>,
) -> Result<Issuer<'static, KeyPair>, String> {
    let (path, key_path) = (folder.join(AUTHORITY), folder.join(AUTHORITY_KEY));
    let is_whole = path.exists() && key_path.exists();
    let key = if key_path.exists() {
        key_at(&key_path, warnings)?
    } else {
        KeyPair::generate().map_err(cannot_make)?
    };
    let mut params = CertificateParams::default();
    // With a name of its own, another deployment's certificate is refused as being of unknown issuer.
    let name = format!("orcheck deployment {}", short_hash(key.der_bytes()));
    params.distinguished_name.push(DnType::CommonName, name);
    params.is_ca = IsCa::Ca(BasicConstraints::Constrained(0));
    params.key_usages = vec![KeyUsagePurpose::KeyCertSign];
    if !is_whole {
        let mut trusted = String::new();
        if path.exists() {
            trusted = read(&path)? + "\n";
            warnings.push(format!(
                "there is no {AUTHORITY_KEY}, so a second authority is added to {AUTHORITY}; copy \
                 that file to every machine before a new certificate is used"
            ));
        }
        // The key comes last, so that one that exists is always trusted.
        write(path, &(trusted + &params.self_signed(&key).map_err(cannot_make)?.pem()), false)?;
        if !key_path.exists() {
            write(key_path, &key.serialize_pem(), true)?;
        }
    }
    Ok(Issuer::new(params, key))
}

/// The key in a file, which is made if there is none.
fn key_at(path: &Path, warnings: &mut Vec<String>) -> Result<KeyPair, String> {
    if path.exists() {
        warnings.extend(exposure(path));
        let damaged = |why| format!("`{}` holds no key: {why}", path.display());
        return KeyPair::from_pem(&read(path)?).map_err(damaged);
    }
    let key = KeyPair::generate().map_err(cannot_make)?;
    write(path.into(), &key.serialize_pem(), true).map(|()| key)
}

fn certify(
    name: &str,
    key: &KeyPair,
    authority: &Issuer<KeyPair>,
    days: u32,
) -> Result<String, rcgen::Error> {
    let mut params = CertificateParams::new([tls_name(name)])?;
    params.distinguished_name.push(DnType::CommonName, name);
    params.use_authority_key_identifier_extension = true;
    params.key_usages = vec![KeyUsagePurpose::DigitalSignature];
    params.extended_key_usages =
        vec![ExtendedKeyUsagePurpose::ServerAuth, ExtendedKeyUsagePurpose::ClientAuth];
    // A certificate is still valid in the second that it names.
    let end = SystemTime::now() + Duration::from_secs(u64::from(days) * 24 * 3600)
        - Duration::from_secs(1);
    params.not_after = end.into();
    // By default it follows from the key, which a renewal keeps.
    params.serial_number = Some(fastrand::u64(1..).into());
    Ok(params.signed_by(key, authority)?.pem())
}

fn read(path: &Path) -> Result<String, String> {
    std::fs::read_to_string(path).map_err(|why| format!("cannot read `{}`: {why}", path.display()))
}

/// A running place may read the file at any moment, so it appears whole.
fn write(path: PathBuf, text: &str, is_key: bool) -> Result<(), String> {
    let written = || {
        let folder = path.parent().unwrap_or(&path);
        std::fs::create_dir_all(folder)?;
        let mut builder = tempfile::Builder::new();
        #[cfg(unix)]
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(if is_key {
            0o600
        } else {
            0o644
        }));
        let mut file = builder.tempfile_in(folder)?;
        file.write_all(text.as_bytes()).and_then(|()| file.as_file().sync_all())?;
        let kept = if is_key { file.persist_noclobber(&path) } else { file.persist(&path) };
        kept.map(drop).map_err(|why| why.error)
    };
    written().map_err(|why| format!("cannot write `{}`: {why}", path.display()))
}

fn cannot_make(why: rcgen::Error) -> String {
    format!("cannot make keys: {why}")
}
