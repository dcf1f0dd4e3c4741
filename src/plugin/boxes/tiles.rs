//! An Octgrid as one 2D shape.

use bevy::prelude::*;

use super::{BoxWorld, Edits, Made};
use crate::dissection::{Block, Octgrid};
use crate::formats::BoxModel;
use crate::model::ShapeError;
use crate::plane::Outline2d;
use crate::plugin::shapes::{Mirror, Source};
use crate::plugin::{Shape2d, SpaceModel2d};

/// Makes the tiles of an [`Octgrid`] that are not empty one 2D shape, with no inner edges, and gives
/// the entity children with meshes in their colours. Those follow the entity's material, so add a
/// white one to draw them. A tile is one unit wide, so scale the entity.
///
/// Edit it as an `Octgrid`. Each edit is carved into the shape in place.
#[derive(Component, Clone, Debug, Reflect)]
#[reflect(opaque, Component, Debug, Clone, Serialize, Deserialize)]
#[type_path = "bevy_space_model"]
#[require(Transform, Visibility, Shape2d = Tiles::shape(), Made<2>)]
pub struct Tiles(BoxModel<2>);

impl Default for Tiles {
    /// One empty tile.
    fn default() -> Self {
        Octgrid::default().into()
    }
}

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
    pub fn set_color(&mut self, value: u32, colour: impl Into<Srgba>) {
        self.0.colors.insert(value, colour.into().to_u8_array());
    }

    /// Makes the entity's shape within `block` what the tiles are now.
    fn carve(&self, space: &mut SpaceModel2d, entity: Entity, block: Block<2>) -> Result<(), ShapeError> {
        let pose = space.pose(entity).ok_or(ShapeError::UnknownShape)?;
        for piece in self.boxes_in(block) {
            let tool = Outline2d::polygon(piece.block().intersection(&block).ring())?;
            if piece.value() == 0 {
                space.model.carve(entity, &tool, pose)
            } else {
                space.model.add_to(entity, &tool, pose)
            }?;
        }
        Ok(())
    }
}

impl BoxWorld<2> for Tiles {
    type Space = SpaceModel2d;
    type Mesh = Mesh2d;

    fn box_model(&self) -> &BoxModel<2> {
        &self.0
    }

    fn shape() -> Shape2d {
        Shape2d::from_source(Source::Boxes)
    }

    fn is_loaded(&self) -> bool {
        true
    }
}

pub(super) fn follow(
    mut worlds: Query<((Entity, &Tiles, Ref<Shape2d>), &mut Made<2>)>,
    (mut space, mut mirror): (ResMut<SpaceModel2d>, ResMut<Mirror<SpaceModel2d>>),
) {
    for ((entity, tiles, shape), mut made) in &mut worlds {
        let Some(edits) = made.take_edits((entity, tiles, shape), &mut space, &mut mirror) else { continue };
        if let Edits::Some(blocks, _) = edits
            && blocks.into_iter().all(|block| tiles.carve(&mut space, entity, block).is_ok())
        {
            continue;
        }
        match tiles.to_outline() {
            Err(ShapeError::Empty) => mirror.assemble(entity, Ok(None)),
            outline => mirror.assemble(entity, outline.map(Some).map_err(Into::into)),
        }
    }
}
