//! Where the bytes of a file come from.

use std::io::ErrorKind;
use std::path::Path;

use super::FileError;

/// The largest file that is read: 2 GiB.
const MAX_BYTES: u64 = 1 << 31;

/// Gives a file's bytes, or `None` if there is no such file.
pub(crate) type Files<'a> = &'a dyn Fn(&Path) -> Result<Option<Vec<u8>>, String>;

/// Reads a plain file; a device or a pipe might never end.
pub(crate) fn on_disk(path: &Path) -> Result<Option<Vec<u8>>, String> {
    match std::fs::metadata(path) {
        Err(error) if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => Ok(None),
        Ok(metadata) if !metadata.is_file() => Err("it is not a file".into()),
        Ok(metadata) if metadata.len() > MAX_BYTES => Err("it is larger than 2 GiB".into()),
        _ => std::fs::read(path).map(Some).map_err(|error| error.to_string()),
    }
}

/// The bytes of a file that must be there, and not be empty.
pub(super) fn required(files: Files, path: &Path) -> Result<Vec<u8>, String> {
    let bytes = files(path)?.ok_or("there is no such file")?;
    if bytes.is_empty() { Err("the file is empty".into()) } else { Ok(bytes) }
}

/// Reads and parses a file on the disk, and names it in any error.
pub(super) fn read_file<T>(path: &Path, parse: impl FnOnce(&[u8], &Path) -> Result<T, String>) -> Result<T, FileError> {
    required(&on_disk, path).and_then(|bytes| parse(&bytes, path)).map_err(|cause| FileError::new(path, cause))
}

/// In lower case, and empty if there is none.
pub(super) fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

/// A URI's path with its escapes undone.
#[cfg(feature = "mesh-files")]
pub(super) fn unescape(uri: &str) -> String {
    let mut parts = uri.split('%');
    let mut name = parts.next().unwrap_or_default().as_bytes().to_vec();
    for part in parts {
        match part.get(..2).and_then(|digits| u8::from_str_radix(digits, 16).ok()) {
            Some(byte) => name.extend([byte].iter().chain(&part.as_bytes()[2..])),
            None => name.extend(b"%".iter().chain(part.as_bytes())),
        }
    }
    String::from_utf8_lossy(&name).into_owned()
}
