//! Shapes that are loaded from SVG and GeoJSON files.

use bevy::asset::io::Reader;
use bevy::asset::{AssetLoader, LoadContext};
use bevy::ecs::entity_disabling::Disabled;
use bevy::prelude::*;

use crate::formats::FileError;
use crate::formats::outlines::parse_outlines;
use crate::plane::Outline2d;
use crate::plugin::Shape2d;
use crate::plugin::assets::{Library, allow, parse_file};
use crate::plugin::shapes::{Assembly, Phase};
use crate::plugin::warnings::{WarningKind, Warnings};

/// The shape of an SVG or GeoJSON file, as [`read_outline_file`](crate::formats::read_outline_file)
/// gives it. A path such as `level.svg#door` loads one named part.
#[derive(Asset, TypePath, Clone, Debug, Deref, DerefMut)]
pub struct OutlineAsset(pub Outline2d);

/// Gives an entity a [`Shape2d`] once its file has loaded, and again if the file changes.
#[derive(Component, Clone, Debug, Default, PartialEq, Eq, Reflect)]
#[reflect(Component, Default, Debug, Clone)]
#[type_path = "bevy_space_model"]
#[require(Transform)]
pub struct ShapeFile(pub Handle<OutlineAsset>);

#[derive(TypePath)]
struct OutlineLoader;

impl AssetLoader for OutlineLoader {
    type Asset = OutlineAsset;
    type Settings = ();
    type Error = FileError;

    async fn load(
        &self,
        reader: &mut dyn Reader,
        _: &(),
        context: &mut LoadContext<'_>,
    ) -> Result<OutlineAsset, FileError> {
        let file = parse_file(reader, context.path().path(), parse_outlines).await?;
        for (name, outline) in file.parts {
            context.add_labeled_asset(name, OutlineAsset(outline));
        }
        Ok(OutlineAsset(file.whole))
    }

    fn extensions(&self) -> &[&str] {
        let all = &["svg", "SVG", "geojson", "GEOJSON"];
        &all[if cfg!(feature = "svg") { 0 } else { 2 }..if cfg!(feature = "geojson") { 4 } else { 2 }]
    }
}

fn give_shapes(
    mut commands: Commands,
    files: Query<(Entity, &ShapeFile), Allow<Disabled>>,
    changed: Query<Entity, (Changed<ShapeFile>, Allow<Disabled>)>,
    mut library: Library<OutlineAsset>,
    mut warnings: Warnings,
    mut waiting: Local<Vec<Entity>>,
) {
    let (edited, mut due) = (library.edited(), std::mem::take(&mut *waiting));
    due.extend(&changed);
    if !edited.is_empty() {
        due.extend(files.iter().filter(|(_, file)| edited.contains(&file.0.id())).map(|(entity, _)| entity));
    }
    due.sort_unstable();
    due.dedup();
    for (entity, file) in files.iter_many(due) {
        let asset = library.get(&file.0);
        warnings.report(entity, WarningKind::ShapeSource, asset.as_ref().map(drop));
        match asset {
            Ok(Some(asset)) => _ = commands.entity(entity).try_insert(Shape2d::from(asset.0.clone())),
            // A file that failed may be put right.
            _ => waiting.push(entity),
        }
    }
}

pub(in crate::plugin) fn add_loader(app: &mut App) {
    app.init_asset::<OutlineAsset>().register_asset_loader(OutlineLoader);
}

pub(super) fn build(app: &mut App) {
    allow::<OutlineAsset>(app);
    app.register_type::<ShapeFile>()
        .add_systems(Phase::Mirror, give_shapes.in_set(Assembly))
        .add_observer(super::remove_shape::<ShapeFile>);
}
