//! An Octgrid as one 2D shape.

use bevy::prelude::*;

use crate::dissection::{Block, Octgrid};
use crate::formats::BoxModel;
use crate::plane::{Outline, ShapeError};
use crate::plugin::meshes::flat_shaded;
use crate::plugin::shapes::{Mirror, Source};
use crate::plugin::{Shape2d, SpaceModel2d};

/// Makes the tiles of an [`Octgrid`] that are not empty one 2D shape, with no inner edges, and gives
/// the entity a `Mesh2d` with their colours. A tile is one unit wide, so scale the entity.
///
/// Edit it as an `Octgrid`. Each edit is carved into the shape in place.
#[derive(Component, Clone, Debug, Reflect)]
#[reflect(opaque, Component, Debug, Clone, Serialize, Deserialize)]
#[type_path = "bevy_space_model"]
#[require(Transform, Visibility, Shape2d = Shape2d::from_source(Source::Boxes), Made)]
pub struct Tiles(BoxModel<2>);

impl<M: Into<BoxModel<2>>> From<M> for Tiles {
    fn from(model: M) -> Self {
        Self(model.into())
    }
}

impl std::ops::Deref for Tiles {
    type Target = Octgrid;

    fn deref(&self) -> &Octgrid {
        &self.0.grid
    }
}

impl std::ops::DerefMut for Tiles {
    fn deref_mut(&mut self) -> &mut Octgrid {
        &mut self.0.grid
    }
}

impl Tiles {
    /// The tiles with their colours.
    pub fn model(&self) -> &BoxModel<2> {
        &self.0
    }

    /// Sets the colour of a value.
    pub fn set_colour(&mut self, value: u32, colour: impl Into<Srgba>) {
        self.0.colours.insert(value, colour.into().to_u8_array());
    }

    fn mesh(&self) -> Mesh {
        let (mut corners, mut colours) = (Vec::new(), Vec::new());
        for piece in self.boxes().filter(|piece| piece.value() != 0) {
            corners.extend([0, 1, 2, 0, 2, 3].map(|corner| piece.block().ring()[corner].as_vec2().extend(0.0)));
            colours.resize(corners.len(), self.0.vertex_colour(piece.value()));
        }
        let uvs: Vec<_> = corners.iter().map(|corner| vec2(corner.x, -corner.y)).collect();
        flat_shaded(corners)
            .with_inserted_attribute(Mesh::ATTRIBUTE_COLOR, colours)
            .with_inserted_attribute(Mesh::ATTRIBUTE_UV_0, uvs)
    }

    /// Makes the entity's shape within `block` what the tiles are now.
    fn carve(&self, space: &mut SpaceModel2d, entity: Entity, block: Block<2>) -> Result<(), ShapeError> {
        let pose = space.pose(entity).ok_or(ShapeError::UnknownShape)?;
        for piece in self.boxes_in(block) {
            let tool = Outline::polygon(piece.block().intersection(&block).ring())?;
            if piece.value() == 0 { space.carve(entity, &tool, pose) } else { space.add_to(entity, &tool, pose) }?;
        }
        Ok(())
    }
}

/// What has been made of an entity's tiles.
#[derive(Component, Default)]
pub(super) struct Made {
    stamp: u64,
    mesh: Option<Handle<Mesh>>,
}

pub(super) fn follow(
    mut commands: Commands,
    mut worlds: Query<(Entity, Ref<Tiles>, &mut Made)>,
    (mut space, mut mirror): (ResMut<SpaceModel2d>, ResMut<Mirror<SpaceModel2d>>),
    mut meshes: Option<ResMut<Assets<Mesh>>>,
) {
    for (entity, tiles, mut made) in
        worlds.iter_mut().filter(|(_, tiles, made)| tiles.is_changed() || made.stamp != tiles.stamp())
    {
        let changes = tiles.changes_after(made.stamp).filter(|_| mirror.has_taken(entity));
        if changes
            .is_none_or(|changes| changes.into_iter().any(|block| tiles.carve(&mut space, entity, block).is_err()))
        {
            let outline = tiles
                .to_outline()
                .map(Some)
                .or_else(|error| if error == ShapeError::Empty { Ok(None) } else { Err(error.into()) });
            mirror.assemble(entity, outline);
        }
        made.stamp = tiles.stamp();
        if let Some(handle) = meshes.as_mut().and_then(|meshes| super::publish(meshes, &mut made.mesh, tiles.mesh())) {
            commands.entity(entity).try_insert(Mesh2d(handle));
        }
    }
}

pub(super) fn forget(event: On<Remove, Tiles>, mut commands: Commands) {
    commands.entity(event.entity).try_remove::<(Made, Shape2d, Mesh2d)>();
}
