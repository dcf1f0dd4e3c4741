//! Solids and sheets in space: how they interfere, and the 3D space model.
//!
//! Start at [`SolidModel`]. Nothing here needs Bevy.
//!
//! # What answers what
//!
//! - **Colliding pairs and overlaps** come from the BVH over the shapes, and then from closed forms for
//!   round parts, separating axes for two boxes, or GJK for small convex meshes. Other meshes and close
//!   calls get Furukawa's exact tests, on the triangles that each mesh's BVH leaves.
//! - **Points, rays, nearest points, distances and sections** come from those BVHs, and a test of each
//!   triangle or round part that they leave.
//! - **Sweeps, passing contacts and sliding** come from those BVHs and conservative advancement. Movers are
//!   paired with each other by a BVH of their paths.
//! - **Relations, regions, volumes and carving** corefine the faces that meet, and classify the parts by rays.
//! - **Cells, connectivity, a point's routes and cavities** come from the cells and their vertex tables.
//! - **A sphere's routes** come from an octree of distances to the shapes.
//!
//! So collisions never read the cells, and a model that is asked only about collisions has none.

mod boolean;
mod budget;
mod cells;
mod collide;
mod corefine;
mod kd_tree;
mod model;
mod motion;
mod query;
mod room;
mod route;
mod shape;

pub use boolean::{Carved, SolidRegion};
pub use cells::{Cavity, Cell, Face};
pub(crate) use collide::{Placed, Placement};
pub use model::{SolidModel, SolidSettings, SolidStats};
pub use motion::Travel;
pub(crate) use motion::{Front, Passage};
pub use query::Section;
#[cfg(feature = "plugin-base")]
pub(crate) use shape::Geometry;
pub use shape::Solid;
pub(crate) use shape::uniform_scale;
