//! Paths, and the `file:` URIs that editors name them by.

use std::path::{Path, PathBuf};

use lsp_types::Uri;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};

const ESCAPED: &AsciiSet =
    &NON_ALPHANUMERIC.remove(b'/').remove(b'-').remove(b'.').remove(b'_').remove(b'~');

/// `None` for a text that is no local file, such as one that was never saved.
pub fn to_path(uri: &Uri) -> Option<PathBuf> {
    let is_file = uri.scheme()?.as_str().eq_ignore_ascii_case("file");
    let is_local = uri.authority().is_none_or(|host| matches!(host.as_str(), "" | "localhost"));
    let path = percent_decode_str(uri.path().as_str()).decode_utf8().ok()?;
    // A drive's letter follows a slash.
    let path = if cfg!(windows) { path.trim_start_matches('/') } else { &path };
    (is_file && is_local).then(|| path.into())
}

pub fn from_path(path: &Path) -> Option<Uri> {
    let path = std::path::absolute(path).ok()?.into_os_string().into_string().ok()?;
    let path = match cfg!(windows) {
        true => format!("/{}", path.trim_start_matches(r"\\?\").replace('\\', "/")),
        false => path,
    };
    format!("file://{}", utf8_percent_encode(&path, ESCAPED)).parse().ok()
}

/// The same for every name of one file.
pub fn identity(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.into())
}
