//! Loading URDF and SRDF files as assets.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use bevy::asset::io::Reader;
use bevy::asset::{AssetLoader, AssetPath, LoadContext};
use bevy::prelude::*;

use crate::formats::files::{Files, on_disk};
use crate::formats::robot::Element;
use crate::formats::{FileError, UrdfSettings};
use crate::plugin::assets::parse_file;
use crate::robot::Robot;

/// A robot from a `.urdf` or `.xacro` file, with all its meshes.
#[derive(Asset, TypePath, Clone, Debug, Deref, DerefMut)]
pub struct RobotAsset(pub Robot);

/// An `.srdf` or `.srdf.xacro` file. It applies when it is put together with a robot.
#[derive(Asset, TypePath, Clone, Debug)]
pub struct SrdfAsset {
    pub(super) path: PathBuf,
    pub(super) root: Element,
}

#[derive(TypePath)]
struct UrdfLoader(UrdfSettings);

#[derive(TypePath)]
struct SrdfLoader(UrdfSettings);

pub(in crate::plugin) fn add_loaders(app: &mut App, settings: &UrdfSettings) {
    app.init_asset::<RobotAsset>()
        .init_asset::<SrdfAsset>()
        .init_asset::<super::PointCloudAsset>()
        .register_asset_loader(super::clouds::CloudLoader)
        .register_asset_loader(UrdfLoader(settings.clone()))
        .register_asset_loader(SrdfLoader(settings.clone()));
}

/// Parses a file that names others. The parser cannot wait for a file, so it is run again once those that it
/// missed are here.
async fn parse_with_others<T>(
    reader: &mut dyn Reader,
    context: &mut LoadContext<'_>,
    parse: impl Fn(&[u8], &Path, Files) -> Result<T, String>,
) -> Result<T, FileError> {
    let (own, mut known) = (context.path().clone_owned(), BTreeMap::<PathBuf, Option<Vec<u8>>>::new());
    let bytes = parse_file(reader, own.path(), |bytes, _| Ok(bytes.to_vec())).await?;
    loop {
        let missed = {
            let missed = RefCell::new(BTreeSet::new());
            let result = parse(&bytes, own.path(), &|file| match known.get(file) {
                Some(bytes) => Ok(bytes.clone()),
                None if file.is_absolute() => on_disk(file),
                None => {
                    missed.borrow_mut().insert(file.to_owned());
                    Ok(None)
                }
            });
            if missed.borrow().is_empty() {
                return result.map_err(|cause| FileError::new(own.path(), cause));
            }
            missed.into_inner()
        };
        for file in missed {
            let path = AssetPath::from_path_buf(file.clone()).with_source(own.source().clone_owned());
            let bytes = if path.is_unapproved() { None } else { context.read_asset_bytes(path).await.ok() };
            known.insert(file, bytes);
        }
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
        parse_with_others(reader, context, |bytes, path, files| self.0.parse_urdf(bytes, path, files).map(RobotAsset))
            .await
    }

    fn extensions(&self) -> &[&str] {
        &["urdf", "URDF", "xacro"]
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
        let parse = |bytes: &[u8], path: &Path, files: Files| {
            Ok(SrdfAsset { path: path.to_owned(), root: self.0.parse_srdf(bytes, path, files)? })
        };
        parse_with_others(reader, context, parse).await
    }

    fn extensions(&self) -> &[&str] {
        &["srdf", "SRDF", "srdf.xacro"]
    }
}
