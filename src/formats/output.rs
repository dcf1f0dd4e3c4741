//! Writing a file all at once.

use std::path::Path;
use std::{fs, io};

/// Writes a file so that a failure leaves an existing one whole: into a new file beside it, which
/// then takes its place. A link is followed, and a device or pipe is written directly.
pub fn write_whole(path: &Path, contents: &[u8]) -> io::Result<()> {
    if cfg!(all(target_family = "wasm", target_os = "unknown")) {
        return Err(io::Error::new(io::ErrorKind::Unsupported, "there are no files on the web"));
    }
    let old = fs::metadata(path).ok();
    if old.as_ref().is_some_and(|old| !old.is_file()) {
        return fs::write(path, contents);
    }
    let path = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    let mut draft = path.clone().into_os_string();
    draft.push(format!(".{}.part", std::process::id()));
    let written = fs::write(&draft, contents)
        .and_then(|()| old.map_or(Ok(()), |old| fs::set_permissions(&draft, old.permissions())))
        .and_then(|()| fs::rename(&draft, &path));
    if written.is_err() {
        // The first error is the one to report.
        let _ = fs::remove_file(&draft);
    }
    written
}
