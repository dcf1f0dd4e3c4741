//! Where a URDF's file names may lead, without ROS.

use std::cell::OnceCell;
use std::collections::{BTreeMap, VecDeque};
use std::path::{Component, Path, PathBuf};

use super::element::Element;
use crate::formats::decode_text;
use crate::formats::files::{Files, unescape};

/// How far under a search path a `package.xml` is looked for, and in how many folders in all.
const MAX_CRAWL: (usize, usize) = (4, 10_000);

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

/// Finds the files that one description names.
pub(super) struct Finder<'a> {
    /// The description.
    pub path: PathBuf,
    search_paths: &'a [PathBuf],
    pub files: Files<'a>,
    /// The folder of each package that a `package.xml` names.
    manifests: OnceCell<BTreeMap<String, PathBuf>>,
}

impl<'a> Finder<'a> {
    pub fn new(path: &Path, search_paths: &'a [PathBuf], files: Files<'a>) -> Self {
        Self { path: plain(path), search_paths, files, manifests: OnceCell::new() }
    }

    /// The path and the bytes of the file that `name` stands for in the file `from`. The error follows a subject.
    pub fn read(&self, name: &str, from: &Path) -> Result<(PathBuf, Vec<u8>), String> {
        let whole = name.trim().replace('\\', "/");
        // `$(find p)` gives `package://p`, which is often written after `file://`.
        let whole = whole.strip_prefix("file://").filter(|rest| rest.starts_with("package://")).unwrap_or(&whole);
        let mut tried = rustc_hash::FxHashSet::default();
        for spelling in [whole.to_owned(), unescape(whole)] {
            for path in self.candidates(&spelling, from).map_err(|cause| format!("names {name:?}: {cause}"))? {
                let path = plain(&path);
                let unusable = |cause: String| format!("names {}: {cause}", path.display());
                if tried.insert(path.clone())
                    && let Some(bytes) = (self.files)(&path).map_err(unusable)?
                {
                    return Ok((path, bytes));
                }
            }
        }
        Err(match whole.strip_prefix("package://").and_then(|rest| rest.split_once('/')) {
            Some((package, inner)) => format!(
                "names {inner:?} of the package {package:?}, which is in no folder round this file and in no search path"
            ),
            None => format!("names {name:?}, but there is no such file"),
        })
    }

    /// The search paths, and then the folders round the description.
    fn folders(&self) -> impl Iterator<Item = &Path> {
        self.search_paths.iter().map(PathBuf::as_path).chain(self.path.ancestors().skip(1))
    }

    /// The paths to try, the likeliest first.
    fn candidates<'b>(
        &'b self,
        name: &'b str,
        from: &'b Path,
    ) -> Result<Box<dyn Iterator<Item = PathBuf> + 'b>, String> {
        match name.split_once("://") {
            Some(("package", rest)) => {
                let (package, inner) = rest.split_once('/').ok_or("it names a package, but no file in it")?;
                let inner = inner.trim_start_matches('/');
                let by_name = self.folders().flat_map(move |folder| {
                    let own = folder.file_name().filter(|name| *name == package).map(|_| folder.join(inner));
                    own.into_iter().chain([folder.join(rest)])
                });
                let by_manifest = std::iter::once_with(move || Some(self.manifests().get(package)?.join(inner)));
                // A package's folder is often named otherwise, as a download is. Further out, a
                // file of the same name would be another robot's.
                let nearby = self.folders().take(self.search_paths.len() + 2).map(move |folder| folder.join(inner));
                Ok(Box::new(by_name.chain(by_manifest.flatten()).chain(nearby)))
            }
            Some(("file", rest)) => {
                // A Windows path follows a third slash.
                let is_drive = rest.get(2..3) == Some(":") && rest.starts_with('/');
                Ok(Box::new([from.with_file_name("").join(&rest[usize::from(is_drive)..])].into_iter()))
            }
            Some((scheme, _)) => {
                Err(format!("{scheme:.20}:// is not supported; use package://, file:// or a relative path"))
            }
            None => {
                let folders = from.ancestors().skip(1).take(2).chain(self.search_paths.iter().map(PathBuf::as_path));
                Ok(Box::new(folders.map(move |folder| folder.join(name))))
            }
        }
    }

    /// The packages that are under a search path, round the description, or beside one that is round it.
    fn manifests(&self) -> &BTreeMap<String, PathBuf> {
        self.manifests.get_or_init(|| {
            let (mut found, mut count) = (BTreeMap::new(), 0);
            // Each folder with how many levels under it are still to be looked at, the nearest first.
            let depths = std::iter::repeat_n(MAX_CRAWL.0, self.search_paths.len()).chain(std::iter::repeat(0));
            let mut open: VecDeque<_> = self.folders().map(Path::to_owned).zip(depths).collect();
            while let Some((folder, depth)) = open.pop_front().filter(|_| count < MAX_CRAWL.1) {
                count += 1;
                if let Some(name) = self.package_in(&folder) {
                    if self.path.starts_with(&folder) && !found.contains_key(&name) {
                        open.extend(folder.parent().map(|workspace| (workspace.to_owned(), 2)));
                    }
                    found.entry(name).or_insert(folder);
                } else if depth > 0 {
                    open.extend(subfolders(&folder).into_iter().map(|inner| (inner, depth - 1)));
                }
            }
            found
        })
    }

    fn package_in(&self, folder: &Path) -> Option<String> {
        let bytes = (self.files)(&plain(&folder.join("package.xml"))).ok()??;
        Some(Element::parse(&decode_text(&bytes), None).ok()?.first("name")?.text.trim().to_owned())
    }
}

/// Those that are not hidden, in order. A relative path is an asset's, and has no folder on the disk.
fn subfolders(folder: &Path) -> Vec<PathBuf> {
    let entries = folder.is_absolute().then(|| std::fs::read_dir(folder)).into_iter().flatten().flatten().flatten();
    let shown = entries.take(MAX_CRAWL.1).filter(|entry| !entry.file_name().to_string_lossy().starts_with('.'));
    let mut folders: Vec<_> = shown.map(|entry| entry.path()).filter(|path| path.is_dir()).collect();
    folders.sort();
    folders
}
