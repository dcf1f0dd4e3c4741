//! A file on the command line, with where it stands, how it moves and what it is called.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use bevy_space_model::formats::{read_course, read_point_cloud};
use bevy_space_model::solid::Solid;
use glam::{Affine3A, EulerRot, Quat, Vec3};

use crate::Failure;

/// `FILE[@KEY=VALUE]...`
pub struct Placed {
    pub path: PathBuf,
    pub pose: Affine3A,
    options: BTreeMap<String, String>,
}

/// Finite numbers with commas between them.
pub fn numbers(text: &str) -> Option<Vec<f32>> {
    text.split(',').map(|part| part.trim().parse().ok().filter(|number: &f32| number.is_finite())).collect()
}

pub fn triple(text: &str) -> Result<Vec3, &'static str> {
    let three = numbers(text).and_then(|numbers| <[f32; 3]>::try_from(numbers).ok());
    three.map(Vec3::from).ok_or("it takes three finite numbers, with commas between them")
}

pub fn rotation_of(roll_pitch_yaw: Vec3) -> Quat {
    Quat::from_euler(EulerRot::ZYX, roll_pitch_yaw.z, roll_pitch_yaw.y, roll_pitch_yaw.x)
}

impl Placed {
    /// It may have `scale`, `rpy`, `xyz`, `name` and the `more` keys. A file whose own name looks like that is
    /// taken as it is.
    pub fn parse(given: &Path, more: &[&str]) -> Result<Self, Failure> {
        let (mut path, mut options, mut rest) = (given.to_owned(), BTreeMap::new(), given.to_str().unwrap_or_default());
        let known = [&["scale", "rpy", "xyz", "name"], more].concat();
        while let Some((file, (key, value))) =
            rest.rsplit_once('@').and_then(|(file, last)| Some((file, last.split_once('=')?)))
            && !path.exists()
        {
            if !known.contains(&key) || options.insert(key.to_owned(), value.to_owned()).is_some() {
                return Err(format!(
                    "{}: `{key}` is unknown, or there twice; it may have {}",
                    given.display(),
                    known.join(", ")
                )
                .into());
            }
            (rest, path) = (file, file.into());
        }
        let vector = |key: &str, default: Vec3| match options.get(key).map(|text| (text, numbers(text))) {
            None => Ok(default),
            Some((_, Some(all))) if key == "scale" && all.len() == 1 => Ok(Vec3::splat(all[0])),
            Some((text, _)) => triple(text).map_err(|cause| format!("{}: `{key}`: {cause}", given.display())),
        };
        let rotation = rotation_of(vector("rpy", Vec3::ZERO)?);
        let pose = Affine3A::from_scale_rotation_translation(
            vector("scale", Vec3::ONE)?,
            rotation,
            vector("xyz", Vec3::ZERO)?,
        );
        Ok(Self { path, pose, options })
    }

    pub fn option(&self, key: &str) -> Option<&str> {
        self.options.get(key).map(String::as_str)
    }

    pub fn name(&self) -> String {
        self.option("name").map_or_else(|| self.path.display().to_string(), String::from)
    }

    /// Its poses in time, if it has a `course`.
    pub fn course(&self) -> Result<Option<Vec<(f64, Affine3A)>>, Failure> {
        let course = self.option("course").map(read_course).transpose()?;
        Ok(course.map(|course| course.into_iter().map(|(time, pose)| (time, pose * self.pose)).collect()))
    }

    /// A PLY file may be a cloud or a mesh.
    pub fn is_cloud(&self) -> bool {
        match crate::extension(&self.path).as_str() {
            "ply" => self.option("radius").is_some() || read_point_cloud(&self.path).is_ok(),
            kind => kind == "pcd",
        }
    }

    /// A cloud as many solids in the world, with the same `radius` at any scale.
    pub fn read_cloud(&self) -> Result<Vec<Solid>, Failure> {
        let in_file = |cause: &dyn std::fmt::Display| format!("{}: {cause}", self.path.display());
        let Some(&[radius]) = self.option("radius").and_then(numbers).as_deref() else {
            return Err(in_file(&"a point cloud needs the radius of its points in metres, such as @radius=0.01").into());
        };
        let points: Vec<_> =
            read_point_cloud(&self.path)?.into_iter().map(|point| self.pose.transform_point3(point)).collect();
        Ok(Solid::point_cloud(&points, radius).map_err(|error| in_file(&error))?)
    }

    /// A mesh or voxel file as one solid, in its own coordinates.
    pub fn read_solid(&self) -> Result<Solid, Failure> {
        if self.is_cloud() || self.option("radius").is_some() {
            return Err(format!(
                "{}: only an obstacle that stands still can be a point cloud, or have a radius",
                self.path.display()
            )
            .into());
        }
        let parts: Vec<_> = crate::read_model(&self.path)?.iter().map(|part| Solid::new(&part.1)).collect();
        let solid = Solid::merge(parts.iter().map(|part| (part, Affine3A::IDENTITY)));
        Ok(solid.map_err(|error| format!("{}: {error}", self.path.display()))?)
    }
}

/// How far from the origin a solid at a pose may reach.
pub fn reach(solid: &Solid, pose: Affine3A) -> f32 {
    let [low, high] = solid.bounds().unwrap_or_default();
    pose.transform_point3(low.midpoint(high)).length() + (pose.matrix3.abs() * (high - low)).length() / 2.0
}
