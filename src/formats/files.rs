//! Where the bytes of a file come from.

use std::io::ErrorKind;
use std::path::Path;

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
pub(crate) fn required(files: Files, path: &Path) -> Result<Vec<u8>, String> {
    Some(files(path)?.ok_or("there is no such file")?)
        .filter(|bytes| !bytes.is_empty())
        .ok_or_else(|| "the file is empty".into())
}

/// A URI's path with its escapes undone.
#[cfg(feature = "mesh-files")]
pub(super) fn unescape(uri: &str) -> String {
    let mut pieces = uri.split('%');
    let mut name = pieces.next().unwrap_or_default().as_bytes().to_vec();
    for piece in pieces {
        match piece.get(..2).and_then(|digits| u8::from_str_radix(digits, 16).ok()) {
            Some(byte) => name.extend([byte].iter().chain(&piece.as_bytes()[2..])),
            None => name.extend(b"%".iter().chain(piece.as_bytes())),
        }
    }
    String::from_utf8_lossy(&name).into_owned()
}
