//! Loading URDF and SRDF files as assets.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use bevy::asset::io::Reader;
use bevy::asset::{AssetLoader, AssetPath, LoadContext};
use bevy::prelude::*;

use crate::formats::FileError;
use crate::formats::files::on_disk;
use crate::formats::robot::parse_urdf;
use crate::plugin::assets::parse_file;
use crate::robot::Robot;

/// A robot from a `.urdf` file, with all its meshes.
#[derive(Asset, TypePath, Clone, Debug, Deref, DerefMut)]
pub struct RobotAsset(pub Robot);

/// An `.srdf` file. It is read when it is put together with a robot.
#[derive(Asset, TypePath, Clone, Debug)]
pub struct SrdfAsset {
    pub(super) path: PathBuf,
    pub(super) bytes: Vec<u8>,
}

#[derive(TypePath)]
struct UrdfLoader(Vec<PathBuf>);

#[derive(TypePath)]
struct SrdfLoader;

pub(in crate::plugin) fn add_loaders(app: &mut App, package_paths: Vec<PathBuf>) {
    app.init_asset::<RobotAsset>()
        .init_asset::<SrdfAsset>()
        .register_asset_loader(UrdfLoader(package_paths))
        .register_asset_loader(SrdfLoader);
}

impl UrdfLoader {
    /// Parses with the files that are `known`, and lists the others that it asked for. The result
    /// counts only if there are none.
    fn attempt(
        &self,
        bytes: &[u8],
        path: &Path,
        known: &BTreeMap<PathBuf, Option<Vec<u8>>>,
    ) -> (Result<Robot, String>, Vec<PathBuf>) {
        let wanted = RefCell::new(Vec::new());
        let result = parse_urdf(bytes, path, &self.0, &|file| match known.get(file) {
            Some(bytes) => Ok(bytes.clone()),
            None if file.is_absolute() => on_disk(file),
            None => {
                wanted.borrow_mut().push(file.to_owned());
                Ok(None)
            }
        });
        (result, wanted.into_inner())
    }
}

impl AssetLoader for UrdfLoader {
    type Asset = RobotAsset;
    type Settings = ();
    type Error = FileError;

    async fn load(
        &self,
        reader: &mut dyn Reader,
        _: &(),
        context: &mut LoadContext<'_>,
    ) -> Result<RobotAsset, FileError> {
        let (urdf, mut known) = (context.path().clone_owned(), BTreeMap::new());
        let bytes = parse_file(reader, urdf.path(), |bytes, _| Ok(bytes.to_vec())).await?;
        // The parser cannot wait for a file, so it is run again once those that it missed are here.
        loop {
            let (result, wanted) = self.attempt(&bytes, urdf.path(), &known);
            if wanted.is_empty() {
                return result.map(RobotAsset).map_err(|cause| FileError::new(urdf.path(), cause));
            }
            for file in wanted {
                let path = AssetPath::from_path_buf(file.clone()).with_source(urdf.source().clone_owned());
                let bytes = if path.is_unapproved() { None } else { context.read_asset_bytes(path).await.ok() };
                known.insert(file, bytes);
            }
        }
    }

    fn extensions(&self) -> &[&str] {
        &["urdf", "URDF"]
    }
}

impl AssetLoader for SrdfLoader {
    type Asset = SrdfAsset;
    type Settings = ();
    type Error = FileError;

    async fn load(
        &self,
        reader: &mut dyn Reader,
        _: &(),
        context: &mut LoadContext<'_>,
    ) -> Result<SrdfAsset, FileError> {
        let keep = |bytes: &[u8], path: &Path| Ok(SrdfAsset { path: path.to_owned(), bytes: bytes.to_vec() });
        parse_file(reader, context.path().path(), keep).await
    }

    fn extensions(&self) -> &[&str] {
        &["srdf", "SRDF"]
    }
}
