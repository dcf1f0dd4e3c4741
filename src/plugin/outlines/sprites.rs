//! Shapes that follow the opaque pixels of a sprite.

use std::sync::Arc;

use bevy::math::DVec2;
use bevy::platform::collections::HashMap;
use bevy::prelude::*;
use bevy::sprite::Anchor;

use super::tracing::trace;
use crate::plane::{FillRule, Outline2d};
use crate::plugin::Shape2d;
use crate::plugin::assets::{Library, allow};
use crate::plugin::parking::wake;
use crate::plugin::shapes::{Phase, Stage};
use crate::plugin::warnings::{WarningKind, Warnings};

/// Gives an entity a [`Shape2d`] round the opaque pixels of its `Sprite`, holes and parts included.
///
/// It follows the image, the atlas frame, the rectangle, the size, the flips and the anchor. A frame
/// with no opaque pixel has no shape. Sliced, tiled and fitted sprites are refused.
#[derive(Component, Clone, Copy, Debug, PartialEq, Reflect)]
#[reflect(Component, Default, Debug, Clone)]
#[type_path = "bevy_space_model"]
#[require(Sprite, Traced)]
#[non_exhaustive]
pub struct SpriteShape {
    /// A pixel with at least this alpha belongs to the shape. The default is 0.5.
    pub min_alpha: f32,
    /// How many pixels the outline may stray. The default of 1 makes slopes of stairs, and 0 keeps them.
    pub tolerance: f32,
}

impl Default for SpriteShape {
    fn default() -> Self {
        Self::new(0.5, 1.0)
    }
}

impl SpriteShape {
    /// With a least alpha, and a tolerance in pixels.
    pub const fn new(min_alpha: f32, tolerance: f32) -> Self {
        Self { min_alpha, tolerance }
    }
}

/// What a tracing depends on: an image and its edition, the pixels that show, and the bits of a [`SpriteShape`].
type Cutout = (AssetId<Image>, u64, URect, [u32; 2]);

/// The cutout that an entity's shape was made from, and the offset and scale that it has. A sprite
/// that only changes colour keeps its shape.
#[derive(Component, Default)]
#[component(clone_behavior = Ignore)]
struct Traced(Option<(Cutout, [DVec2; 2])>);

/// The image, and the pixels of it that show. `None` while the image or the atlas is loading.
fn area_of<'a>(
    sprite: &Sprite,
    images: &'a Library<Image>,
    atlases: &Library<TextureAtlasLayout>,
) -> Result<Option<(&'a Image, URect)>, String> {
    if !matches!(sprite.image_mode, SpriteImageMode::Auto) {
        return Err("a sprite that is sliced, tiled or fitted has no outline".into());
    }
    let Some(image) = images.get(&sprite.image)? else { return Ok(None) };
    let whole = match &sprite.texture_atlas {
        Some(atlas) => match atlases.get(&atlas.layout)? {
            Some(layout) => *layout.textures.get(atlas.index).ok_or("its atlas has no frame of that index")?,
            None => return Ok(None),
        },
        None => URect::from_corners(UVec2::ZERO, image.size()),
    };
    let within = |corner: Vec2| whole.min.saturating_add(corner.round().as_uvec2());
    Ok(Some((image, sprite.rect.map_or(whole, |rect| URect::from_corners(within(rect.min), within(rect.max))))))
}

/// The offset and the scale from the pixels of `area` to the entity's coordinates.
fn placing(sprite: &Sprite, anchor: &Anchor, area: URect) -> [DVec2; 2] {
    let size = sprite.custom_size.map_or(area.size().as_dvec2(), DVec2::from);
    let signs = DVec2::new(if sprite.flip_x { -1.0 } else { 1.0 }, if sprite.flip_y { 1.0 } else { -1.0 });
    [-(anchor.as_vec().as_dvec2() + signs / 2.0) * size, signs * size / area.size().as_dvec2()]
}

fn give_shapes(
    mut commands: Commands,
    mut sprites: Query<(Entity, &SpriteShape, &Sprite, &Anchor, &mut Traced)>,
    changed: Query<Entity, (With<SpriteShape>, Or<(Changed<SpriteShape>, Changed<Sprite>, Changed<Anchor>)>)>,
    (mut images, mut atlases): (Library<Image>, Library<TextureAtlasLayout>),
    (mut warnings, mut known_events): (Warnings, Local<u64>),
    (mut waiting, mut rings): (Local<Vec<Entity>>, Local<HashMap<Cutout, Result<Arc<Vec<Vec<DVec2>>>, String>>>),
) {
    let (events, mut due) = (images.catch_up() + atlases.catch_up(), std::mem::take(&mut *waiting));
    due.extend(&changed);
    if std::mem::replace(&mut *known_events, events) != events {
        rings.retain(|&(image, edition, ..), _| images.contains(image) && images.edition(image) == edition);
        due.extend(sprites.iter().map(|entry| entry.0));
    }
    due.sort_unstable();
    due.dedup();
    let mut due = sprites.iter_many_mut(due);
    while let Some((entity, settings, sprite, anchor, mut traced)) = due.fetch_next() {
        let found = area_of(sprite, &images, &atlases);
        let Ok(Some((image, area))) = found else {
            waiting.push(entity);
            warnings.report(entity, WarningKind::ShapeSource, found.map(drop));
            continue;
        };
        let cutout = (
            sprite.image.id(),
            images.edition(sprite.image.id()),
            area,
            [settings.min_alpha, settings.tolerance].map(f32::to_bits),
        );
        let [offset, scale] = placing(sprite, anchor, area);
        if traced.0.replace((cutout, [offset, scale])) == traced.0 {
            continue;
        }
        let trace = || trace(image, area, settings.min_alpha, settings.tolerance).map(Arc::new);
        let result = rings.entry(cutout).or_insert_with(trace).clone().and_then(|rings| {
            if rings.is_empty() {
                commands.entity(entity).try_remove::<Shape2d>();
                return Ok(());
            }
            let placed = rings.iter().map(|ring| ring.iter().map(|&corner| offset + corner * scale));
            let outline = Outline2d::rings(placed, FillRule::EvenOdd).map_err(|error| error.to_string())?;
            commands.entity(entity).try_insert(super::derived_shape(outline));
            Ok(())
        });
        warnings.report(entity, WarningKind::ShapeSource, result);
    }
}

pub(super) fn build(app: &mut App) {
    allow::<Image>(app);
    allow::<TextureAtlasLayout>(app);
    wake::<SpriteShape>(app);
    let forget = |event: On<Remove, SpriteShape>, mut commands: Commands| {
        _ = commands.entity(event.entity).try_remove::<Traced>()
    };
    app.register_type::<SpriteShape>()
        .add_systems(Phase::Mirror, give_shapes.in_set(Stage::Sprites))
        .add_observer(forget)
        .add_observer(super::remove_shape::<SpriteShape>);
}
