//! A mesh file on the command line, with where it stands and what it is called.

use std::path::{Path, PathBuf};

use bevy_space_model::solid::Solid;
use glam::{Affine3A, EulerRot, Quat, Vec3};

use crate::Failure;

pub struct PlacedMesh {
    pub path: PathBuf,
    pub name: String,
    pub solid: Solid,
    pub pose: Affine3A,
}

impl PlacedMesh {
    /// Reads `FILE[@KEY=VALUE]...`. A file whose own name looks like that is taken as it is.
    pub fn read(given: &Path) -> Result<Self, Failure> {
        let (mut path, mut name) = (given.to_owned(), None);
        let (mut scale, mut angles, mut place) = (Vec3::ONE, Vec3::ZERO, Vec3::ZERO);
        let mut rest = given.to_str().unwrap_or_default();
        while let Some((file, (key, value))) =
            rest.rsplit_once('@').and_then(|(file, last)| Some((file, last.split_once('=')?)))
            && !path.exists()
        {
            let refuse = |cause: &str| format!("{}: `{key}` {cause}", given.display());
            let numbers: Option<Vec<f32>> = value
                .split(',')
                .map(|part| part.trim().parse().ok().filter(|number: &f32| number.is_finite()))
                .collect();
            match (key, numbers.as_deref()) {
                ("name", _) => name = Some(value.to_owned()),
                ("scale", Some(&[all])) => scale = Vec3::splat(all),
                ("scale", Some(&[x, y, z])) => scale = Vec3::new(x, y, z),
                ("rpy", Some(&[x, y, z])) => angles = Vec3::new(x, y, z),
                ("xyz", Some(&[x, y, z])) => place = Vec3::new(x, y, z),
                ("scale" | "rpy" | "xyz", _) => {
                    return Err(refuse("takes three finite numbers, with commas between them").into());
                }
                _ => return Err(refuse("is unknown; a mesh may have scale, rpy, xyz and name").into()),
            }
            (rest, path) = (file, file.into());
        }
        let parts: Vec<_> = crate::read_model(&path)?.iter().map(|part| Solid::new(&part.1)).collect();
        let solid = Solid::merge(parts.iter().map(|part| (part, Affine3A::IDENTITY)));
        let solid = solid.map_err(|error| format!("{}: {error}", path.display()))?;
        let rotation = Quat::from_euler(EulerRot::ZYX, angles.z, angles.y, angles.x);
        let name = name.unwrap_or_else(|| path.display().to_string());
        Ok(Self { path, name, solid, pose: Affine3A::from_scale_rotation_translation(scale, rotation, place) })
    }
}

/// How far from the origin a solid at a pose may reach.
pub fn reach(solid: &Solid, pose: Affine3A) -> f32 {
    let [low, high] = solid.bounds().unwrap_or_default();
    pose.transform_point3(low.midpoint(high)).length() + (pose.matrix3.abs() * (high - low)).length() / 2.0
}
