//! The flags that name a robot's description.

use std::path::{Path, PathBuf};

use bevy_space_model::formats::UrdfSettings;
use bevy_space_model::robot::Robot;

use crate::Failure;

#[derive(clap::Args)]
pub struct Description {
    /// The robot: a URDF or xacro file
    pub urdf: PathBuf,
    /// An argument of a xacro file; may be repeated
    #[arg(long, value_name = "NAME:=VALUE")]
    arg: Vec<String>,
    /// A folder that is or holds a package of `package://` paths; may be repeated
    #[arg(long, value_name = "DIR")]
    package_path: Vec<PathBuf>,
    /// Take the axes of a link's glTF mesh as they are, and do not turn its Y up to Z
    #[arg(long)]
    gltf_z_up: bool,
}

impl Description {
    /// Reads a robot with these settings, and prints its warnings.
    pub fn read(&self, urdf: &Path, srdf: Option<&Path>) -> Result<Robot, Failure> {
        let mut settings = UrdfSettings::default().with_gltf_z_up(self.gltf_z_up);
        for folder in &self.package_path {
            if !folder.is_dir() {
                return Err(format!("--package-path: {} is not a folder", folder.display()).into());
            }
            settings = settings.with_search_path(std::path::absolute(folder)?);
        }
        for arg in &self.arg {
            let (name, value) =
                arg.split_once(":=").ok_or("--arg takes a name, `:=` and a value, such as ur_type:=ur5e")?;
            settings = settings.with_arg(name, value);
        }
        let mut robot = settings.read_urdf(urdf)?;
        srdf.map_or(Ok(()), |srdf| settings.read_srdf(srdf, &mut robot))?;
        if robot.links().iter().all(|link| link.solid().is_none()) {
            return Err(format!("{}: no <link> has a <collision>, so there is nothing to check", urdf.display()).into());
        }
        robot.warnings().iter().for_each(|warning| eprintln!("warning: {warning}"));
        let unchecked = robot.links().iter().filter(|link| link.solid().is_none() && !link.visuals().is_empty());
        if let Some(links) = some_of(unchecked.map(|link| link.name())) {
            eprintln!("warning: a link with a <visual> but no <collision> is not checked: {links}");
        }
        Ok(robot)
    }
}

/// The first few names, and how many more there are. `None` if there are none.
pub fn some_of<'a>(mut names: impl Iterator<Item = &'a str>) -> Option<String> {
    let first = names.by_ref().take(5).map(|name| format!("{name:?}")).reduce(|all, next| format!("{all}, {next}"))?;
    Some(match names.count() {
        0 => first,
        more => format!("{first} and {more} more"),
    })
}
