//! Robots from URDF, SRDF and xacro files, their motions from CSV, YAML and JSON, and MoveIt's messages.

mod element;
mod geometry;
mod joints;
mod motion;
mod moveit;
mod packages;
mod srdf;
mod unread;
mod xacro;
mod yaml;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use super::files::{Files, on_disk, read_file};
use super::{FileError, decode_text};
use crate::robot::Robot;
pub(crate) use element::Element;
use geometry::Geometry;
pub use motion::{JointMotion, read_course, read_joint_motion, trajectory_to_csv};
pub use moveit::{MotionRequest, PlanningScene, read_joint_limits, read_motion_request, read_planning_scene};
use packages::Finder;
pub(crate) use srdf::apply_srdf;
pub use srdf::pairs_to_srdf;

/// The most links of one robot.
const MAX_LINKS: usize = 2048;

/// How URDF, SRDF and xacro files are read.
///
/// ```no_run
/// use bevy_space_model::formats::UrdfSettings;
///
/// let settings = UrdfSettings::default().with_arg("name", "ur").with_arg("ur_type", "ur5e");
/// let arm = settings.read_urdf("ur_description/urdf/ur.urdf.xacro")?;
/// # Ok::<(), bevy_space_model::formats::FileError>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct UrdfSettings {
    search_paths: Vec<PathBuf>,
    args: BTreeMap<String, String>,
    is_gltf_z_up: bool,
}

impl UrdfSettings {
    /// Adds a folder that is or holds a package of `package://` and `$(find …)` paths.
    pub fn with_search_path(mut self, folder: impl Into<PathBuf>) -> Self {
        self.search_paths.push(folder.into());
        self
    }

    /// Gives a xacro argument, as `name:=value` does for the `xacro` tool.
    pub fn with_arg(mut self, name: impl Into<String>, value: impl Into<String>) -> Self {
        self.args.insert(name.into(), value.into());
        self
    }

    /// Takes a link's glTF mesh with its axes as they are. Otherwise its Y is turned to the link's Z, as
    /// RViz and Drake do.
    pub fn with_gltf_z_up(self, is_gltf_z_up: bool) -> Self {
        Self { is_gltf_z_up, ..self }
    }

    /// As [`read_urdf`], with these settings.
    pub fn read_urdf(&self, path: impl AsRef<Path>) -> Result<Robot, FileError> {
        read_file(path.as_ref(), |bytes, path| self.parse_urdf(bytes, &whole(path), &on_disk))
    }

    /// As [`read_srdf`], with these settings.
    pub fn read_srdf(&self, path: impl AsRef<Path>, robot: &mut Robot) -> Result<(), FileError> {
        read_file(path.as_ref(), |bytes, path| apply_srdf(&self.parse_srdf(bytes, &whole(path), &on_disk)?, robot))
    }

    pub(crate) fn parse_urdf(&self, bytes: &[u8], path: &Path, files: Files) -> Result<Robot, String> {
        let finder = Finder::new(path, &self.search_paths, files);
        let (root, unused_args) = self.parse(bytes, &finder)?;
        let links: Vec<_> = root.all("link").collect();
        if links.is_empty() || links.len() > MAX_LINKS {
            return Err(root.fault(&format!("has {} links; it must have from 1 to {MAX_LINKS}", links.len())));
        }
        let (mut robot, order) = joints::read_tree(&root, &links)?;
        robot.warnings.extend(unused_args.iter().map(|name| format!("the URDF has no xacro argument {name:?}")));
        robot.warnings.extend(unread::warning(&root));
        let mut geometry = Geometry::new(&root, &finder, self.is_gltf_z_up);
        // Every link is tried, so that a loader learns of all files at once.
        let results: Vec<_> =
            robot.links.iter_mut().zip(order).map(|(link, index)| geometry.fill(link, links[index])).collect();
        results.into_iter().collect::<Result<(), _>>().map(|()| robot)
    }

    pub(crate) fn parse_srdf(&self, bytes: &[u8], path: &Path, files: Files) -> Result<Element, String> {
        Ok(self.parse(bytes, &Finder::new(path, &self.search_paths, files))?.0)
    }

    /// The root, with any xacro expanded, and the arguments that were given but not used.
    fn parse(&self, bytes: &[u8], finder: &Finder) -> Result<(Element, Vec<String>), String> {
        let root = Element::parse(&decode_text(bytes), None)?;
        if root.tag != "robot" {
            return Err(format!("its root element is <{:.40}>, not <robot>", root.tag));
        }
        match xacro::is_in(&root) {
            true => xacro::expand(&root, finder, &self.args),
            false => Ok((root, self.args.keys().cloned().collect())),
        }
    }
}

/// Reads a URDF or xacro that is not in a file, such as a ROS `robot_description`. It can name no meshes or other files.
pub fn urdf_from_text(text: &str) -> Result<Robot, FileError> {
    let path = Path::new("robot_description");
    UrdfSettings::default()
        .parse_urdf(text.as_bytes(), path, &|_| Ok(None))
        .map_err(|cause| FileError::new(path, cause))
}

/// The folders round a file can be named only from its whole path.
fn whole(path: &Path) -> PathBuf {
    std::path::absolute(path).unwrap_or_else(|_| path.to_owned())
}

/// Reads a robot from a URDF or xacro file, with all its meshes. See also [`Robot::warnings`] and
/// [`UrdfSettings`].
///
/// A `package://` path is looked for in `search_paths`, and then in the folders round the file:
/// each may be the package, or hold it. A missing collision mesh is an error, and a missing visual
/// mesh is shown as the link's collision geometry.
pub fn read_urdf(path: impl AsRef<Path>, search_paths: &[PathBuf]) -> Result<Robot, FileError> {
    UrdfSettings { search_paths: search_paths.to_vec(), ..UrdfSettings::default() }.read_urdf(path)
}

/// Reads an SRDF file into a robot: which pairs are tested, its group states, and its passive and virtual
/// joints. A name that the robot lacks adds to [`Robot::warnings`]. After an error, the robot is as it was.
pub fn read_srdf(path: impl AsRef<Path>, robot: &mut Robot) -> Result<(), FileError> {
    UrdfSettings::default().read_srdf(path, robot)
}

/// The first few of some names, and how many more there are.
fn listed<S: AsRef<str>>(names: impl IntoIterator<Item = S>) -> String {
    let mut names = names.into_iter();
    let first: Vec<_> = names.by_ref().take(8).map(|name| format!("{:.200}", name.as_ref())).collect();
    match names.count() {
        0 => first.join(", "),
        more => format!("{} and {more} more", first.join(", ")),
    }
}
