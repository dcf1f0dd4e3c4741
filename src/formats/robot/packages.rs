//! Where a URDF's file names may lead, without ROS.

use std::path::{Component, Path, PathBuf};

use crate::formats::files::unescape;

/// `path` without its `.` and `..`, which an asset reader does not take.
fn plain(path: &Path) -> PathBuf {
    path.components().fold(PathBuf::new(), |mut plain, part| {
        match part {
            Component::CurDir => {}
            Component::ParentDir if plain.file_name().is_some() => _ = plain.pop(),
            _ => plain.push(part),
        }
        plain
    })
}

/// The paths to try for `name` in the file `urdf`, the likeliest first.
pub(super) fn candidates(name: &str, urdf: &Path, search_paths: &[PathBuf]) -> Result<Vec<PathBuf>, String> {
    let (name, urdf) = (name.trim().replace('\\', "/"), plain(urdf));
    let folders = || search_paths.iter().map(PathBuf::as_path).chain(urdf.ancestors().skip(1));
    let mut paths = Vec::new();
    for name in [name.clone(), unescape(&name)] {
        match name.split_once("://") {
            Some(("package", rest)) => {
                let (package, inner) = rest.split_once('/').ok_or("it names a package, but no file in it")?;
                for folder in folders() {
                    if folder.file_name().is_some_and(|name| name == package) {
                        paths.push(folder.join(inner));
                    }
                    paths.push(folder.join(rest));
                }
                // A package's folder is often named otherwise, as a download is. Further out, a
                // file of the same name would be another robot's.
                paths.extend(folders().take(search_paths.len() + 2).map(|folder| folder.join(inner)));
            }
            Some(("file", rest)) => {
                // A Windows path follows a third slash.
                let is_drive = rest.get(2..3) == Some(":") && rest.starts_with('/');
                paths.push(urdf.with_file_name("").join(&rest[usize::from(is_drive)..]));
            }
            Some((scheme, _)) => {
                return Err(format!("{scheme:.20}:// is not supported; use package://, file:// or a relative path"));
            }
            None => {
                let folders = urdf.ancestors().skip(1).take(2).chain(search_paths.iter().map(PathBuf::as_path));
                paths.extend(folders.map(|folder| folder.join(&name)));
            }
        }
    }
    let mut seen = rustc_hash::FxHashSet::default();
    Ok(paths.iter().map(|path| plain(path)).filter(|path| seen.insert(path.clone())).collect())
}
