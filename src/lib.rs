//! Exact geometry for a moving scene, as a Bevy plugin.
//!
//! The plugin mirrors entity transforms into a *space model*, which cuts all of space into linked
//! cells. Regions, free space, sight, routes and the collisions of laid 2D shapes are local walks over
//! those cells, and a viewer's picture is made of the same cells. Small 2D movers, all 3D collisions,
//! rays and sweeps go through bounding volume hierarchies (BVHs) to exact tests of the shapes
//! themselves. The README has a table of which structure answers what.
//!
//! | Module | What it has |
//! |---|---|
//! | `prelude`, `plugin` | The plugin, its components, resources and events. Start here. |
//! | [`plane`] | The 2D space model and its queries |
//! | [`solid`] | The 3D space model: interference, motion, cells and set operations |
//! | [`robot`] | Kinematic trees, continuous checks of their motions, and plans |
//! | [`dissection`] | Voxel and tile worlds as few boxes |
//! | [`zbuffer`] | The Space-Z-Buffer: what a viewer sees, as polygons and lines |
//! | [`mesh`] | Triangle meshes for the above |
//! | [`formats`] | Files in and out |
//! | [`exact`] | The grid that coordinates are snapped to |
//!
//! What both models share, such as [`ShapeError`] and [`SpaceFilter`], is at the root.
//!
//! Only `plugin` and `prelude` need Bevy. Without default features, the rest builds on `glam`.

#![cfg_attr(not(test), warn(clippy::disallowed_methods))]

mod base;
mod bvh;
pub mod dissection;
pub mod exact;
pub mod formats;
pub mod mesh;
mod model;
pub mod plane;
#[cfg(feature = "plugin-base")]
pub mod plugin;
pub mod robot;

pub mod solid;
mod trapezoids;
pub mod zbuffer;

pub use base::invariant::InvariantError;
/// The version of `glam` that the API has, for programs without Bevy.
pub use glam;
pub use model::{
    CharacterConfig, CharacterState, ContactChange, Gap, Key, Layers, NearestPoint, PairContact, PassingContact,
    RayHit, RegionOp, Relation, ShapeError, SlideConfig, SlideOutput, SpaceFilter, SurfaceContact, SweepHit,
};

/// The names that most apps need. None is also in the prelude of Bevy or avian.
#[cfg(feature = "plugin-base")]
pub mod prelude {
    pub use crate::dissection::{Block, BoxGrid, Octgrid};
    pub use crate::formats::{BoxModel, SectionPlane, SvgLayout, SvgSettings, SvgStyle};
    pub use crate::plane::{FillRule, Outline2d, Region, SightCone};
    #[cfg(any(feature = "svg", feature = "geojson"))]
    pub use crate::plugin::ShapeFile;
    #[cfg(feature = "inspector-base")]
    pub use crate::plugin::SpaceModelInspectorPlugin;
    #[cfg(feature = "sprites-base")]
    pub use crate::plugin::SpriteShape;
    #[cfg(feature = "picking-base")]
    pub use crate::plugin::ViewPickingPlugin;
    pub use crate::plugin::{Character2d, Character3d, OneWay, SpaceBody, SpaceSensor, SpaceSnapshot};
    pub use crate::plugin::{
        CollisionEnded, CollisionStarted, CullHidden, ExportView, ReportCollisions, Shape2d, SightGained, SightLost,
        SpaceLayers, SpaceModel2d, SpaceModelPlugin, SpaceModelSettings, SpaceModelSystems, SpaceModelWarning,
        StandInMesh, Swept, Teleport, Touching, View, ViewRole, Viewer, sync_space_model,
    };
    pub use crate::plugin::{IgnoreCollisions, Shape3d, SpaceModel3d, SpaceModelDiagnosticsPlugin, Tiles, Voxels};
    #[cfg(feature = "urdf")]
    pub use crate::plugin::{
        Joints, PlanFinished, PlanRequest, Playback, PlaybackEnded, RobotLinks, RobotRoot, Robots,
    };
    #[cfg(feature = "gizmos-base")]
    pub use crate::plugin::{SpaceGizmos, SpaceModelGizmosPlugin};
    pub use crate::robot::{MotionReport, Workcell};
    pub use crate::solid::Solid;
    pub use crate::zbuffer::{Lens, LineKind, LineSettings};
    pub use crate::{CharacterConfig, RegionOp, Relation, ShapeError, SlideConfig, SpaceFilter};
}

/// The code in the README and the guides is compiled and run as tests.
#[cfg(all(doctest, feature = "plugin-base"))]
#[doc = include_str!("../README.md")]
#[doc = include_str!("../docs/games.md")]
#[doc = include_str!("../docs/visibility.md")]
#[doc = include_str!("../docs/solids.md")]
struct Guides;

/// The guides that need more features.
#[cfg(all(doctest, feature = "plugin-base", feature = "urdf"))]
#[doc = include_str!("../docs/robots.md")]
#[doc = include_str!("../docs/planning.md")]
#[doc = include_str!("../docs/voxels.md")]
struct MoreGuides;

/// The guide that needs gizmos.
#[cfg(all(doctest, feature = "gizmos-base"))]
#[doc = include_str!("../docs/debugging.md")]
struct DebuggingGuide;
