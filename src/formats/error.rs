//! Why a file could not be read.

use std::path::{Path, PathBuf};

/// A file could not be read. The message names it, the line or record, and the cause.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{}: {cause}", path.display())]
pub struct FileError {
    path: PathBuf,
    cause: String,
}

impl FileError {
    pub(crate) fn new(path: &Path, cause: impl ToString) -> Self {
        Self { path: path.to_owned(), cause: cause.to_string() }
    }

    /// The file.
    pub fn path(&self) -> &Path {
        &self.path
    }
}
