//! How the settings, and the components that hold geometry, are stored in a Bevy scene.
//!
//! Each is wrapped in its version. A later format adds a variant, and keeps the earlier ones.
//! Every reflected type has a fixed `type_path`, so that moving it does not break a saved scene.

use std::path::Path;

use bevy::math::DVec2;
use bevy::prelude::*;
use serde::{Deserialize, Serialize};

use super::shapes::Source;
use super::{Shape2d, Shape3d, SpaceModelSettings, Tiles, Voxels};
use crate::exact::{Grid, Grid3d, GridError};
use crate::formats::boxes::parse_boxes;
use crate::formats::{BoxModel, boxes_to_h9code};
use crate::plane::{FillRule, Outline2d, PlaneSettings, ShapeError};
use crate::solid::{Solid, SolidSettings};
use crate::zbuffer::{Lens, LensKind};

#[derive(Serialize, Deserialize)]
pub(super) enum Saved<T> {
    V1(T),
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
    fn of<F>(source: &Source<F>, store: impl FnOnce(&F) -> G) -> Saved<Self> {
        Saved::V1(match source {
            Source::Given(form) => form.as_ref().map_or(Self::Refused, |form| Self::Given(store(form))),
            Source::OwnMesh => Self::OwnMesh,
            Source::Hierarchy => Self::Hierarchy,
            Source::Boxes => Self::Boxes,
        })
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

impl From<Shape2d> for Saved<Origin<Paths>> {
    fn from(shape: Shape2d) -> Self {
        Origin::of(shape.source(), |outline| {
            let paths = outline.paths().iter().map(|path| path.iter().map(DVec2::to_array).collect()).collect();
            match outline.fill() {
                Some(FillRule::EvenOdd) => Paths::EvenOdd(paths),
                Some(FillRule::NonZero) => Paths::NonZero(paths),
                None => Paths::Lines(paths),
            }
        })
    }
}

impl From<Saved<Origin<Paths>>> for Shape2d {
    fn from(Saved::V1(origin): Saved<Origin<Paths>>) -> Self {
        Self::from_source(origin.source(|paths| match paths {
            Paths::EvenOdd(rings) => Outline2d::rings(rings, FillRule::EvenOdd),
            Paths::NonZero(rings) => Outline2d::rings(rings, FillRule::NonZero),
            Paths::Lines(lines) => Outline2d::polylines(lines),
        }))
    }
}

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Triangles {
    positions: Vec<[f32; 3]>,
    triangles: Vec<[u32; 3]>,
}

impl From<Shape3d> for Saved<Origin<Triangles>> {
    fn from(shape: Shape3d) -> Self {
        // Only an empty solid has no mesh.
        Origin::of(shape.source(), |solid| {
            solid.to_triangle_mesh().map_or(Triangles::default(), |mesh| Triangles {
                positions: mesh.positions().iter().map(Vec3::to_array).collect(),
                triangles: mesh.triangles().to_vec(),
            })
        })
    }
}

impl From<Saved<Origin<Triangles>>> for Shape3d {
    fn from(Saved::V1(origin): Saved<Origin<Triangles>>) -> Self {
        Self::from_source(origin.source(|Triangles { positions, triangles }| {
            let positions: Vec<_> = positions.into_iter().map(Vec3::from).collect();
            if triangles.is_empty() { Ok(Solid::default()) } else { Self::triangles(&positions, &triangles).to_solid() }
        }))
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

pub(super) type SavedSettings = Saved<Limits>;

impl From<SpaceModelSettings> for SavedSettings {
    fn from(SpaceModelSettings { plane, solid }: SpaceModelSettings) -> Self {
        let [step_exponent_2d, step_exponent_3d] =
            [plane.grid.step(), solid.grid.step()].map(|step| step.log2().round() as i32);
        Self::V1(Limits {
            step_exponent_2d,
            max_crossings: plane.max_crossings,
            step_exponent_3d,
            max_cells: solid.max_cells,
        })
    }
}

impl TryFrom<SavedSettings> for SpaceModelSettings {
    type Error = GridError;

    fn try_from(Saved::V1(limits): SavedSettings) -> Result<Self, GridError> {
        let Limits { step_exponent_2d, max_crossings, step_exponent_3d, max_cells } = limits;
        Ok(Self {
            plane: PlaneSettings { grid: Grid::with_step_exponent(step_exponent_2d)?, max_crossings },
            solid: SolidSettings { grid: Grid3d::with_step_exponent(step_exponent_3d)?, max_cells },
        })
    }
}

/// An app without Bevy's automatic registration needs this.
pub(super) fn build(app: &mut App) {
    use super::{
        CullHidden, IgnoreCollisions, ReportCollisions, SpaceLayers, StandInMesh, Swept, Teleport, ViewRole, Viewer,
    };
    app.register_type::<Shape2d>()
        .register_type::<Shape3d>()
        .register_type::<Voxels>()
        .register_type::<Tiles>()
        .register_type::<SpaceLayers>()
        .register_type::<IgnoreCollisions>()
        .register_type::<ReportCollisions>()
        .register_type::<Swept>()
        .register_type::<Teleport>()
        .register_type::<Viewer>()
        .register_type::<ViewRole>()
        .register_type::<StandInMesh>()
        .register_type::<CullHidden>();
    #[cfg(feature = "urdf")]
    app.register_type::<super::RobotRoot>().register_type::<super::Joints>();
}
