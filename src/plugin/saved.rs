//! How the settings, and the components that hold geometry, are stored in a Bevy scene.
//!
//! Each is wrapped in its version. A later format adds a variant, and keeps the earlier ones.
//! Every reflected type has a fixed `type_path`, so that moving it does not break a saved scene.

use std::path::Path;

use bevy::math::DVec2;
use bevy::prelude::*;
use serde::{Deserialize, Serialize};

use super::shapes::Source;
use super::{Character2d, Character3d, Shape2d, Shape3d, SpaceModelSettings, Tiles, Voxels};
use crate::exact::{Grid, Grid3d, GridError};
use crate::formats::boxes::parse_boxes;
use crate::formats::{BoxModel, boxes_to_h9code};
use crate::model::{CharacterConfig, Round, ShapeError, SlideConfig};
use crate::plane::{FillRule, Outline2d, PlaneSettings};
use crate::solid::{Solid, SolidSettings};
use crate::zbuffer::{Lens, LensKind};

#[derive(Serialize, Deserialize)]
pub(super) enum Saved<T> {
    V1(T),
}

/// What has a second version, which is written only for what the first cannot hold.
#[derive(Serialize, Deserialize)]
pub(super) enum Extended<T, U> {
    V1(T),
    V2(U),
}

/// Where a shape comes from.
#[derive(Serialize, Deserialize)]
pub(super) enum Origin<G> {
    Given(G),
    Refused,
    OwnMesh,
    Hierarchy,
    Boxes,
}

impl<G> Origin<G> {
    fn of<F>(source: &Source<F>, store: impl FnOnce(&F) -> G) -> Self {
        match source {
            Source::Given(form) => form.as_ref().map_or(Self::Refused, |form| Self::Given(store(form))),
            Source::OwnMesh => Self::OwnMesh,
            Source::Hierarchy => Self::Hierarchy,
            Source::Boxes => Self::Boxes,
        }
    }

    fn source<F>(self, restore: impl FnOnce(G) -> Result<F, ShapeError>) -> Source<F> {
        match self {
            Self::Given(geometry) => Source::Given(restore(geometry)),
            Self::Refused => Source::Given(Err(ShapeError::BadArgument("it had been refused when it was saved"))),
            Self::OwnMesh => Source::OwnMesh,
            Self::Hierarchy => Source::Hierarchy,
            Self::Boxes => Source::Boxes,
        }
    }
}

#[derive(Serialize, Deserialize)]
pub(super) enum Paths {
    EvenOdd(Vec<Vec<[f64; 2]>>),
    NonZero(Vec<Vec<[f64; 2]>>),
    Lines(Vec<Vec<[f64; 2]>>),
}

#[derive(Serialize, Deserialize)]
pub(super) enum RoundOutline {
    Capsule { radius: f32, length: f32 },
}

pub(super) type SavedShape2d = Extended<Origin<Paths>, RoundOutline>;

impl From<Shape2d> for SavedShape2d {
    fn from(shape: Shape2d) -> Self {
        if let Some(Round { radius, length }) = shape.to_outline().ok().and_then(|outline| outline.0.round) {
            return Self::V2(RoundOutline::Capsule { radius, length });
        }
        Self::V1(Origin::of(shape.source(), |outline| {
            let paths = outline.paths().iter().map(|path| path.iter().map(DVec2::to_array).collect()).collect();
            match outline.fill() {
                Some(FillRule::EvenOdd) => Paths::EvenOdd(paths),
                Some(FillRule::NonZero) => Paths::NonZero(paths),
                None => Paths::Lines(paths),
            }
        }))
    }
}

impl From<SavedShape2d> for Shape2d {
    fn from(saved: SavedShape2d) -> Self {
        Self::from_source(match saved {
            Extended::V1(origin) => origin.source(|paths| match paths {
                Paths::EvenOdd(rings) => Outline2d::rings(rings, FillRule::EvenOdd),
                Paths::NonZero(rings) => Outline2d::rings(rings, FillRule::NonZero),
                Paths::Lines(lines) => Outline2d::polylines(lines),
            }),
            Extended::V2(RoundOutline::Capsule { radius, length }) => Source::Given(Outline2d::capsule(radius, length)),
        })
    }
}

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Triangles {
    positions: Vec<[f32; 3]>,
    triangles: Vec<[u32; 3]>,
}

impl Triangles {
    fn of(solid: &Solid) -> Self {
        // Only an empty solid has no mesh.
        solid.to_triangle_mesh().map_or(Self::default(), |mesh| Self {
            positions: mesh.positions().iter().map(Vec3::to_array).collect(),
            triangles: mesh.triangles().to_vec(),
        })
    }

    fn solid(self) -> Result<Solid, ShapeError> {
        let positions: Vec<_> = self.positions.into_iter().map(Vec3::from).collect();
        if self.triangles.is_empty() {
            Ok(Solid::default())
        } else {
            Shape3d::triangles(&positions, &self.triangles).to_solid()
        }
    }
}

#[derive(Serialize, Deserialize)]
pub(super) struct RoundSolid {
    /// Each has two centres and a radius.
    capsules: Vec<([[f32; 3]; 2], f32)>,
    rest: Triangles,
}

pub(super) type SavedShape3d = Extended<Origin<Triangles>, RoundSolid>;

impl From<Shape3d> for SavedShape3d {
    fn from(shape: Shape3d) -> Self {
        match shape.to_solid() {
            Ok(Solid(solid)) if !solid.rounds.is_empty() => Self::V2(RoundSolid {
                capsules: solid.rounds.iter().map(|part| (part.ends.map(Into::into), part.radius)).collect(),
                rest: solid.rest.as_ref().map(Triangles::of).unwrap_or_default(),
            }),
            _ => Self::V1(Origin::of(shape.source(), Triangles::of)),
        }
    }
}

impl From<SavedShape3d> for Shape3d {
    fn from(saved: SavedShape3d) -> Self {
        Self::from_source(match saved {
            Extended::V1(origin) => origin.source(Triangles::solid),
            Extended::V2(RoundSolid { capsules, .. }) if capsules.iter().any(|capsule| capsule.1 <= 0.0) => {
                Source::Given(Err(ShapeError::BadArgument("a radius must be positive")))
            }
            Extended::V2(RoundSolid { capsules, rest }) => Source::Given(rest.solid().and_then(|rest| {
                let capsules = capsules.into_iter().map(|(ends, radius)| (ends.map(Vec3::from), radius));
                Ok(Solid::with_rounds(capsules, Some(rest))?)
            })),
        })
    }
}

// Boxes are stored as H9CODE, which has a version of its own.

impl Serialize for Voxels {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if !self.is_loaded() {
            return Err(serde::ser::Error::custom("`Voxels` cannot be saved before their file has loaded"));
        }
        serializer.serialize_str(&boxes_to_h9code(self.model()))
    }
}

impl<'de> Deserialize<'de> for Voxels {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let text = String::deserialize(deserializer)?;
        parse_boxes(text.as_bytes(), Path::new("saved.h9")).map(Self::from).map_err(serde::de::Error::custom)
    }
}

impl Serialize for Tiles {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let grid = self.extruded().map_err(serde::ser::Error::custom)?;
        Voxels::from(BoxModel { grid, colors: self.model().colors.clone() }).serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Tiles {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let voxels = Voxels::deserialize(deserializer)?;
        let grid = voxels.layer(0).map_err(serde::de::Error::custom)?;
        Ok(BoxModel { grid, colors: voxels.model().colors.clone() }.into())
    }
}

/// A [`Lens`] as a field that is reflected.
#[derive(Clone, Copy, Debug, PartialEq, Reflect, Serialize, Deserialize)]
#[reflect(opaque, Debug, Clone, PartialEq, Serialize, Deserialize)]
#[type_path = "bevy_space_model"]
#[serde(from = "Saved<(Optics, Option<f32>)>", into = "Saved<(Optics, Option<f32>)>")]
pub(super) struct ViewerLens(pub Lens);

#[derive(Serialize, Deserialize)]
pub(super) enum Optics {
    Perspective { fov: f32, aspect: f32, near: f32 },
    Orthographic { width: f32, height: f32 },
    Matrix([f32; 16]),
}

impl From<ViewerLens> for Saved<(Optics, Option<f32>)> {
    fn from(ViewerLens(Lens { kind, far }): ViewerLens) -> Self {
        let optics = match kind {
            LensKind::Perspective { fov, aspect, near } => Optics::Perspective { fov, aspect, near },
            LensKind::Orthographic { width, height } => Optics::Orthographic { width, height },
            LensKind::Matrix(matrix) => Optics::Matrix(matrix.to_cols_array()),
        };
        Self::V1((optics, far))
    }
}

impl From<Saved<(Optics, Option<f32>)>> for ViewerLens {
    fn from(Saved::V1((optics, far)): Saved<(Optics, Option<f32>)>) -> Self {
        let lens = match optics {
            Optics::Perspective { fov, aspect, near } => Lens::perspective(fov, aspect, near),
            Optics::Orthographic { width, height } => Lens::orthographic(width, height),
            Optics::Matrix(columns) => Lens::from_clip_matrix(Mat4::from_cols_array(&columns)),
        };
        Self(Lens { far, ..lens })
    }
}

#[derive(Serialize, Deserialize)]
pub(super) struct Limits {
    step_exponent_2d: i32,
    max_crossings: usize,
    step_exponent_3d: i32,
    max_cells: usize,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Settings {
    limits: Limits,
    lay_all: bool,
}

pub(super) type SavedSettings = Extended<Limits, Settings>;

impl From<SpaceModelSettings> for SavedSettings {
    fn from(SpaceModelSettings { plane, solid }: SpaceModelSettings) -> Self {
        let [step_exponent_2d, step_exponent_3d] =
            [plane.grid.step(), solid.grid.step()].map(|step| libm::log2(step).round() as i32);
        let (max_crossings, max_cells) = (plane.max_crossings, solid.max_cells);
        let limits = Limits { step_exponent_2d, max_crossings, step_exponent_3d, max_cells };
        if plane.lay_all { Self::V2(Settings { limits, lay_all: true }) } else { Self::V1(limits) }
    }
}

impl TryFrom<SavedSettings> for SpaceModelSettings {
    type Error = GridError;

    fn try_from(saved: SavedSettings) -> Result<Self, GridError> {
        let Settings { limits, lay_all } = match saved {
            Extended::V1(limits) => Settings { limits, lay_all: false },
            Extended::V2(settings) => settings,
        };
        let Limits { step_exponent_2d, max_crossings, step_exponent_3d, max_cells } = limits;
        Ok(Self {
            plane: PlaneSettings { grid: Grid::with_step_exponent(step_exponent_2d)?, max_crossings, lay_all },
            solid: SolidSettings { grid: Grid3d::with_step_exponent(step_exponent_3d)?, max_cells },
        })
    }
}

/// A character's settings. What it stands on is found again by its first move.
#[derive(Serialize, Deserialize)]
pub(super) struct SavedCharacter {
    up: [f32; 3],
    max_slope: f32,
    step_height: Option<f32>,
    snap_distance: Option<f32>,
    skin_width: f32,
    move_and_slide_iterations: u32,
    /// `None` is no limit, as JSON has no infinity.
    max_depenetration: Option<f32>,
}

impl SavedCharacter {
    fn of<V>(config: CharacterConfig<V>, up: Vec3) -> Saved<Self> {
        let CharacterConfig { max_slope, step_height, snap_distance, slide, .. } = config;
        let SlideConfig { skin_width, move_and_slide_iterations, max_depenetration } = slide;
        let (up, max_depenetration) = (up.into(), Some(max_depenetration).filter(|&limit| limit != f32::INFINITY));
        Saved::V1(Self {
            up,
            max_slope,
            step_height,
            snap_distance,
            skin_width,
            move_and_slide_iterations,
            max_depenetration,
        })
    }

    fn config<V>(self, narrow: fn(Vec3) -> V) -> CharacterConfig<V> {
        let Self { up, max_slope, step_height, snap_distance, skin_width, move_and_slide_iterations, .. } = self;
        let max_depenetration = self.max_depenetration.unwrap_or(f32::INFINITY);
        let slide = SlideConfig { skin_width, move_and_slide_iterations, max_depenetration };
        CharacterConfig { up: narrow(up.into()), max_slope, step_height, snap_distance, slide }
    }
}

impl From<Character2d> for Saved<SavedCharacter> {
    fn from(character: Character2d) -> Self {
        SavedCharacter::of(character.config, character.config.up.extend(0.0))
    }
}

impl From<Saved<SavedCharacter>> for Character2d {
    fn from(Saved::V1(saved): Saved<SavedCharacter>) -> Self {
        Self::new(saved.config(Vec3::truncate))
    }
}

impl From<Character3d> for Saved<SavedCharacter> {
    fn from(character: Character3d) -> Self {
        SavedCharacter::of(character.config, character.config.up)
    }
}

impl From<Saved<SavedCharacter>> for Character3d {
    fn from(Saved::V1(saved): Saved<SavedCharacter>) -> Self {
        Self::new(saved.config(|up| up))
    }
}

/// An app without Bevy's automatic registration needs this.
pub(super) fn build(app: &mut App) {
    use super::{
        CullHidden, IgnoreCollisions, OneWay, ReportCollisions, SpaceBody, SpaceLayers, SpaceSensor, StandInMesh,
        Swept, Teleport, ViewRole, Viewer,
    };
    app.register_type::<Shape2d>()
        .register_type::<Shape3d>()
        .register_type::<Voxels>()
        .register_type::<Tiles>()
        .register_type::<SpaceLayers>()
        .register_type::<IgnoreCollisions>()
        .register_type::<ReportCollisions>()
        .register_type::<SpaceBody>()
        .register_type::<SpaceSensor>()
        .register_type::<OneWay>()
        .register_type::<Character2d>()
        .register_type::<Character3d>()
        .register_type::<Swept>()
        .register_type::<Teleport>()
        .register_type::<Viewer>()
        .register_type::<ViewRole>()
        .register_type::<StandInMesh>()
        .register_type::<CullHidden>();
    #[cfg(feature = "urdf")]
    app.register_type::<super::RobotRoot>().register_type::<super::Joints>();
}
