//! Files in and out.

pub(crate) mod boxes;
mod error;
pub(crate) mod files;
#[cfg(feature = "mesh-files")]
mod mesh;
mod mesh_output;
#[cfg(any(feature = "svg", feature = "geojson"))]
pub(crate) mod outlines;
mod output;
#[cfg(feature = "mesh-files")]
mod ply;
#[cfg(feature = "urdf")]
pub(crate) mod point_cloud;
#[cfg(feature = "mesh-files")]
mod records;
#[cfg(feature = "urdf")]
pub(crate) mod robot;
mod svg;
mod text;
#[cfg(any(feature = "mesh-files", feature = "svg"))]
mod xml;

pub use boxes::{BoxModel, boxes_to_h9code, read_box_file};
pub use error::FileError;
#[cfg(feature = "mesh-files")]
pub use mesh::{MeshFile, MeshPart, merge_parts, read_mesh_file};
pub use mesh_output::{mesh_to_obj, mesh_to_stl};
#[cfg(any(feature = "svg", feature = "geojson"))]
pub use outlines::{OutlineFile, read_outline_file};
#[cfg(feature = "urdf")]
pub use point_cloud::read_point_cloud;
#[cfg(feature = "urdf")]
pub use robot::{
    JointMotion, MotionRequest, PlanningScene, UrdfSettings, pairs_to_srdf, read_course, read_joint_limits,
    read_joint_motion, read_motion_request, read_planning_scene, read_srdf, read_urdf, trajectory_to_csv,
    urdf_from_text,
};
pub use svg::{SectionPlane, SvgError, SvgLayout, SvgSettings, SvgStyle, scenery_to_svg, view_to_svg};

// These two serve the `space-model` command, and are no part of the API.
#[doc(hidden)]
pub use {output::write_whole, text::decode_text};
