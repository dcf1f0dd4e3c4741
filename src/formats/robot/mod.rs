//! Robots from URDF and SRDF files, and their motions from CSV.

mod geometry;
mod joints;
mod motion;
mod packages;

use std::path::{Path, PathBuf};

use roxmltree::Node;

use super::files::{Files, on_disk, read_file};
use super::xml::{self, children, fault};
use super::{FileError, decode_text};
use crate::robot::Robot;
use geometry::Geometry;
pub use motion::{JointMotion, read_joint_motion};

/// The most links of one robot.
const MAX_LINKS: usize = 2048;

/// Reads a robot from a URDF file, with all its meshes.
///
/// A `package://` path is looked for in `search_paths`, and then in the folders round the file:
/// each may be the package, or hold it. A missing collision mesh is an error, and a missing visual
/// mesh is shown as the link's collision geometry. No axes are turned.
pub fn read_urdf(path: impl AsRef<Path>, search_paths: &[PathBuf]) -> Result<Robot, FileError> {
    let path = path.as_ref();
    // The folders round a file can be named only from its whole path.
    let whole = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
    read_file(path, |bytes, _| parse_urdf(bytes, &whole, search_paths, &on_disk))
}

pub(crate) fn parse_urdf(bytes: &[u8], path: &Path, search_paths: &[PathBuf], files: Files) -> Result<Robot, String> {
    let text = decode_text(bytes);
    let document = parse(&text)?;
    let root = document.root_element();
    let nodes: Vec<_> = children(root, "link").collect();
    if nodes.is_empty() || nodes.len() > MAX_LINKS {
        return Err(fault(root, &format!("has {} links; it must have from 1 to {MAX_LINKS}", nodes.len())));
    }
    let (mut robot, order) = joints::read_tree(root, &nodes)?;
    let mut geometry = Geometry::new(root, path, search_paths, files);
    // Every link is tried, so that a loader learns of all files at once.
    let results: Vec<_> =
        robot.links.iter_mut().zip(order).map(|(link, node)| geometry.fill(link, nodes[node])).collect();
    results.into_iter().collect::<Result<(), _>>().map(|()| robot)
}

/// Reads the `disable_collisions` pairs of an SRDF file into a robot. If that fails, the robot is
/// as it was.
pub fn read_srdf(path: impl AsRef<Path>, robot: &mut Robot) -> Result<(), FileError> {
    read_file(path.as_ref(), |bytes, _| parse_srdf(bytes, robot))
}

pub(crate) fn parse_srdf(bytes: &[u8], robot: &mut Robot) -> Result<(), String> {
    let text = decode_text(bytes);
    let document = parse(&text)?;
    if let Some(link) = children(document.root_element(), "link").next() {
        return Err(fault(link, "belongs in a URDF, not an SRDF"));
    }
    let mut pairs = Vec::new();
    for node in children(document.root_element(), "disable_collisions") {
        let link = |key: &str| {
            robot.link_index(name(node, key)?).map_err(|error| fault(node, &format!("is unusable: {error}")))
        };
        let (a, b) = (link("link1")?, link("link2")?);
        pairs.push([a.min(b), a.max(b)]);
    }
    robot.disabled.extend(pairs);
    Ok(())
}

/// Parses a document that has no xacro left in it.
fn parse(text: &str) -> Result<roxmltree::Document<'_>, String> {
    const ADVICE: &str = "is xacro that has not been expanded; run `xacro` on the file first";
    let document = xml::parse(text, "robot").map_err(|error| match text.find("<xacro:") {
        Some(start) if error.contains("xacro") => {
            format!("line {}: <xacro:…> {ADVICE}", text[..start].matches('\n').count() + 1)
        }
        _ => error,
    })?;
    let is_xacro = |node: &Node| {
        // Simulators' own elements may keep substitutions, which mean nothing here.
        let is_read = || {
            node.ancestors().any(|outer| {
                ["link", "joint", "disable_collisions"].contains(&outer.tag_name().name())
                    && outer.parent_element() == Some(document.root_element())
            })
        };
        node.tag_name().namespace().is_some_and(|space| space.contains("xacro"))
            || node.attributes().any(|attribute| attribute.value().contains("${") || attribute.value().contains("$("))
                && is_read()
    };
    let xacro = document.descendants().find(is_xacro).map(|node| fault(node, ADVICE));
    xacro.map_or(Ok(document), Err)
}

fn name<'a>(node: Node<'a, 'a>, key: &str) -> Result<&'a str, String> {
    node.attribute(key).filter(|text| !text.is_empty()).ok_or_else(|| fault(node, &format!("has no {key}")))
}

/// An attribute of `N` finite numbers. It must be there unless it has a `default`.
fn numbers<const N: usize>(node: Node, key: &str, default: Option<[f64; N]>) -> Result<[f64; N], String> {
    let Some(text) = node.attribute(key) else { return default.ok_or_else(|| fault(node, &format!("has no {key}"))) };
    let numbers: Option<Vec<f64>> =
        text.split_whitespace().map(|word| word.parse().ok().filter(|number: &f64| number.abs() < 1e30)).collect();
    numbers
        .and_then(|numbers| numbers.try_into().ok())
        .ok_or_else(|| fault(node, &format!("has {key}=\"{text:.60}\", which is not {N} finite numbers")))
}

/// The pose that an element's `origin` gives.
fn origin(node: Node) -> Result<glam::DAffine3, String> {
    children(node, "origin").next().map_or(Ok(glam::DAffine3::IDENTITY), |origin| {
        let [roll, pitch, yaw] = numbers(origin, "rpy", Some([0.0; 3]))?;
        let rotation = glam::DQuat::from_euler(glam::EulerRot::ZYX, yaw, pitch, roll);
        Ok(glam::DAffine3::from_rotation_translation(rotation, numbers(origin, "xyz", Some([0.0; 3]))?.into()))
    })
}
