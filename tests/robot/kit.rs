//! Small robots, written to files.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};

use bevy_space_model::formats::read_urdf;
use bevy_space_model::mesh::TriangleMesh;
use bevy_space_model::robot::Robot;
use bevy_space_model::solid::{Solid, SolidModel};
use glam::Affine3A;

/// It runs from the origin to 1 along X, and is 0.02 thick.
pub const ROD: &str = r#"<link name="rod"><collision><origin xyz="0.5 0 0"/><geometry><box size="1 0.02 0.02"/></geometry></collision></link>"#;
/// It turns the rod about Z.
pub const HINGE: &str = r#"<joint name="j" type="revolute"><parent link="base"/><child link="rod"/><axis xyz="0 0 1"/>
    <limit lower="-3.2" upper="3.2" velocity="50"/></joint>"#;

/// The file is named after its test and its text, so tests that run together do not share one.
pub fn write(extension: &str, text: impl AsRef<str>) -> PathBuf {
    let (mut hasher, folder) = (DefaultHasher::new(), Path::new(env!("CARGO_TARGET_TMPDIR")).join("robot kit"));
    (std::thread::current().name(), text.as_ref()).hash(&mut hasher);
    let path = folder.join(format!("{:x}.{extension}", hasher.finish()));
    std::fs::create_dir_all(folder).unwrap();
    std::fs::write(&path, text.as_ref()).unwrap();
    path
}

pub fn link(name: &str, collision: &str) -> String {
    let content = if collision.is_empty() { String::new() } else { format!("<collision>{collision}</collision>") };
    format!(r#"<link name="{name}">{content}</link>"#)
}

pub fn joint(name: &str, kind: &str, [parent, child]: [&str; 2], more: &str) -> String {
    format!(r#"<joint name="{name}" type="{kind}"><parent link="{parent}"/><child link="{child}"/>{more}</joint>"#)
}

pub fn robot(parts: &[String]) -> String {
    format!("<robot>{}</robot>", parts.concat())
}

pub fn try_load(parts: &[String]) -> Result<Robot, String> {
    read_urdf(write("urdf", robot(parts)), &[]).map_err(|error| error.to_string())
}

pub fn load(parts: &[String]) -> Robot {
    try_load(parts).unwrap()
}

/// One box, as the obstacle 0.
pub fn block(low: [f32; 3], high: [f32; 3]) -> SolidModel<u32> {
    let mut model = SolidModel::default();
    model.insert(0, Solid::new(&TriangleMesh::cuboid(low.into(), high.into()).unwrap()), Affine3A::IDENTITY).unwrap();
    model
}
