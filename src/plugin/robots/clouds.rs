//! Point clouds as obstacles.

use bevy::asset::io::Reader;
use bevy::asset::{AssetLoader, LoadContext};
use bevy::prelude::*;

use crate::formats::FileError;
use crate::formats::point_cloud::parse_point_cloud;
use crate::plugin::assets::{Library, parse_file};
use crate::plugin::warnings::{WarningKind, Warnings};
use crate::plugin::{Shape3d, SpaceBody};
use crate::solid::Solid;

/// The points of a `.ply` or `.pcd` file, or of a sensor.
#[derive(Asset, TypePath, Clone, Debug, Default, Deref, DerefMut)]
pub struct PointCloudAsset(pub Vec<Vec3>);

/// Makes an entity a body of balls, one round each point of a cloud, once that has loaded and again if it changes.
///
/// The balls are the shapes of its children, in the groups of [`Solid::point_cloud`]. Nothing draws them.
#[derive(Component, Clone, Debug, Default, PartialEq, Reflect)]
#[reflect(Component, Default, Debug, Clone)]
#[type_path = "bevy_space_model"]
#[require(Transform, SpaceBody)]
pub struct PointCloud {
    points: Handle<PointCloudAsset>,
    radius: f32,
}

// A `Handle` is not `Unpin`, which would keep this from being its own template in `bsn!`.
impl Unpin for PointCloud {}

impl PointCloud {
    /// The radius is in the entity's own units.
    pub fn new(points: Handle<PointCloudAsset>, radius: f32) -> Self {
        Self { points, radius }
    }
}

/// What an entity's children were made from: the asset, its edition, and the bits of the radius.
#[derive(Component, PartialEq)]
#[component(clone_behavior = Ignore)]
pub(super) struct Given(AssetId<PointCloudAsset>, u64, u32);

/// A child that has some balls of its parent's cloud. It is saved, so that a loaded cloud replaces its old balls.
#[derive(Component, Clone, Reflect)]
#[reflect(Component, Clone)]
#[type_path = "bevy_space_model"]
pub(super) struct CloudBalls;

#[derive(TypePath)]
pub(super) struct CloudLoader;

impl AssetLoader for CloudLoader {
    type Asset = PointCloudAsset;
    type Settings = ();
    type Error = FileError;

    async fn load(
        &self,
        reader: &mut dyn Reader,
        _: &(),
        context: &mut LoadContext<'_>,
    ) -> Result<PointCloudAsset, FileError> {
        parse_file(reader, context.path().path(), |bytes, _| parse_point_cloud(bytes).map(PointCloudAsset)).await
    }

    // An app may have a loader of its own for these extensions, so this one is found by the type of the handle.
    fn extensions(&self) -> &[&str] {
        &[]
    }
}

fn clear(commands: &mut Commands, children: Option<&Children>, balls: &Query<Entity, With<CloudBalls>>) {
    balls.iter_many(children.into_iter().flatten()).for_each(|child| commands.entity(child).try_despawn());
}

pub(super) fn give_balls(
    mut commands: Commands,
    clouds: Query<(Entity, &PointCloud, Option<&Given>, Option<&Children>)>,
    balls: Query<Entity, With<CloudBalls>>,
    (mut library, mut warnings): (Library<PointCloudAsset>, Warnings),
) {
    library.catch_up();
    for (entity, cloud, given, children) in &clouds {
        let wanted = Given(cloud.points.id(), library.edition(cloud.points.id()), cloud.radius.to_bits());
        if given == Some(&wanted) {
            continue;
        }
        let solids = library.get(&cloud.points).and_then(|points| {
            points.inspect(|_| _ = commands.entity(entity).insert(wanted));
            points.map(|points| Solid::point_cloud(points, cloud.radius).map_err(|error| error.to_string())).transpose()
        });
        warnings.report(entity, WarningKind::Cloud, solids.as_ref().map(drop));
        if let Ok(Some(solids)) = solids {
            clear(&mut commands, children, &balls);
            commands
                .spawn_batch(solids.into_iter().map(move |solid| (CloudBalls, Shape3d::from(solid), ChildOf(entity))));
        }
    }
}

pub(super) fn take_balls(
    event: On<Remove, PointCloud>,
    mut commands: Commands,
    parents: Query<&Children>,
    balls: Query<Entity, With<CloudBalls>>,
) {
    clear(&mut commands, parents.get(event.entity).ok(), &balls);
    commands.entity(event.entity).try_remove::<Given>();
}
