//! Shapes that are loaded from SVG and GeoJSON files.

use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use bevy::asset::io::Reader;
use bevy::asset::{AssetLoader, LoadContext};
use bevy::math::DVec2;
use bevy::prelude::*;
use bevy::transform::helper::TransformHelper;
use rustc_hash::FxHashMap;

use crate::formats::FileError;
use crate::formats::outlines::{measured_from, parse_outlines};
use crate::plane::Outline2d;
use crate::plugin::SpaceModelSettings;
use crate::plugin::assets::{Library, allow, parse_file};
use crate::plugin::shapes::{Phase, Stage};
use crate::plugin::warnings::{WarningKind, Warnings};

/// The shape of an SVG or GeoJSON file, as [`read_outline_file`](crate::formats::read_outline_file)
/// gives it. A path such as `level.svg#door` loads one named part.
#[derive(Asset, TypePath, Clone, Debug, Deref, DerefMut)]
pub struct OutlineAsset(pub Outline2d);

/// Gives an entity a [`Shape2d`](crate::plugin::Shape2d) once its file has loaded, and again if the file changes.
///
/// A map that would lie outside the model's range, as one in UTM metres does, is measured from a round point near its
/// middle, as by [`OutlineFile::near_zero`](crate::formats::OutlineFile::near_zero). That point is logged.
#[derive(Component, FromTemplate, Clone, Debug, Default, PartialEq, Eq, Reflect)]
#[reflect(Component, Default, Debug, Clone)]
#[type_path = "bevy_space_model"]
#[require(Transform, Given)]
pub struct ShapeFile(
    /// The file.
    pub Handle<OutlineAsset>,
);

/// The asset that an entity's shape was made from, and its edition.
#[derive(Component, Default)]
#[component(clone_behavior = Ignore)]
struct Given(Option<(AssetId<OutlineAsset>, u64)>);

/// A point near the middle of each file that is far from zero. All its parts share that.
#[derive(Resource, Clone, Default)]
struct FarOrigins(Arc<Mutex<FxHashMap<PathBuf, DVec2>>>);

impl FarOrigins {
    fn of(&self, file: &ShapeFile) -> Option<DVec2> {
        self.0.lock().ok()?.get(file.0.path()?.path()).copied().filter(|&origin| origin != DVec2::ZERO)
    }
}

#[derive(TypePath)]
struct OutlineLoader(FarOrigins);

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
        if let Ok(mut origins) = self.0.0.lock() {
            origins.insert(context.path().path().into(), file.far_origin());
        }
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
    mut files: Query<(Entity, &ShapeFile, &mut Given)>,
    mut library: Library<OutlineAsset>,
    (origins, settings, transforms): (Option<Res<FarOrigins>>, Res<SpaceModelSettings>, TransformHelper),
    mut warnings: Warnings,
) {
    // An app may bring a far map into range itself, by a transform or by a coarser grid.
    let is_in_range = |entity: Entity, point: DVec2| {
        let pose = transforms.compute_global_transform(entity).unwrap_or_default();
        pose.transform_point(point.as_vec2().extend(0.0)).xy().abs().max_element() < settings.plane.grid.range() as f32
    };
    library.catch_up();
    for (entity, file, mut given) in &mut files {
        let wanted = Some((file.0.id(), library.edition(file.0.id())));
        // A file that failed is looked at again, as it may be put right.
        if given.0 != wanted {
            let asset = library.get(&file.0);
            warnings.report(entity, WarningKind::ShapeSource, asset.as_ref().map(drop));
            if let Ok(Some(asset)) = asset {
                given.0 = wanted;
                let outline = match origins.as_ref().and_then(|origins| origins.of(file)) {
                    Some(origin) if !is_in_range(entity, origin) => {
                        info!("The shape of entity {entity} is measured from {origin}, as it is far from zero");
                        measured_from(&asset.0, origin)
                    }
                    _ => asset.0.clone(),
                };
                commands.entity(entity).try_insert(super::derived_shape(outline));
            }
        }
    }
}

/// Inserting the component starts afresh, even with the same file.
fn give_again(event: On<Insert, ShapeFile>, mut world: bevy::ecs::world::DeferredWorld) {
    world.get_mut::<Given>(event.entity).into_iter().for_each(|mut given| given.0 = None);
}

pub(in crate::plugin) fn add_loader(app: &mut App) {
    let origins = FarOrigins::default();
    app.init_asset::<OutlineAsset>().register_asset_loader(OutlineLoader(origins.clone())).insert_resource(origins);
}

pub(super) fn build(app: &mut App) {
    allow::<OutlineAsset>(app);
    app.register_type::<ShapeFile>()
        .add_systems(Phase::Mirror, give_shapes.in_set(Stage::Files))
        .add_observer(give_again)
        .add_observer(super::remove_shape::<ShapeFile>);
}
