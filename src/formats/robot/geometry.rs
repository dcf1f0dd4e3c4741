//! What a URDF's links collide with, and what they look like.

use std::f64::consts::PI;
use std::path::{Path, PathBuf};

use glam::{Affine3A, DAffine3, DVec2, DVec3, dvec2};
use roxmltree::Node;
use rustc_hash::FxHashMap;

use super::packages::candidates;
use super::{name, numbers, origin};
use crate::formats::files::Files;
use crate::formats::merge_parts;
use crate::formats::mesh::parse_parts;
use crate::formats::xml::{child, children, fault};
use crate::mesh::TriangleMesh;
use crate::robot::{Link, Visual};
use crate::solid::Solid;

/// The sides round a cylinder, and the visual of a sphere. They lie outside it, by at most 0.5% of its radius.
const SIDES: u32 = 48;

pub(super) struct Geometry<'a> {
    root: Node<'a, 'a>,
    path: &'a Path,
    search_paths: &'a [PathBuf],
    files: Files<'a>,
    /// By the name that the URDF gives.
    meshes: FxHashMap<&'a str, Result<TriangleMesh, String>>,
}

impl<'a> Geometry<'a> {
    pub fn new(root: Node<'a, 'a>, path: &'a Path, search_paths: &'a [PathBuf], files: Files<'a>) -> Self {
        Self { root, path, search_paths, files, meshes: FxHashMap::default() }
    }

    pub fn fill(&mut self, link: &mut Link, node: Node<'a, 'a>) -> Result<(), String> {
        let [collisions, visuals] =
            ["collision", "visual"].map(|tag| children(node, tag).map(|part| self.read_part(part)).collect::<Vec<_>>());
        let collisions = collisions.into_iter().collect::<Result<Vec<_>, _>>()?;
        if !collisions.is_empty() {
            let solids =
                collisions.iter().map(|(part, sphere)| sphere.clone().unwrap_or_else(|| Solid::new(&part.mesh)));
            let solids: Vec<_> = solids.collect();
            let solid = Solid::merge(solids.iter().zip(collisions.iter().map(|(part, _)| part.pose)));
            link.solid =
                Some(solid.map_err(|error| fault(node, &format!("has unusable collision geometry: {error}")))?);
        }
        let colour = children(node, "visual").find_map(|visual| self.colour(visual));
        let visuals: Result<Vec<_>, _> = visuals.into_iter().map(|part| part.map(|(visual, _)| visual)).collect();
        link.visuals = match visuals {
            Ok(visuals) if !visuals.is_empty() => visuals,
            // A link whose visuals are missing or unusable is shown as its collision geometry.
            _ => collisions.into_iter().map(|(part, _)| Visual { color: colour, ..part }).collect(),
        };
        Ok(())
    }

    /// A part as a mesh, and as a solid too if it is round.
    fn read_part(&mut self, part: Node<'a, 'a>) -> Result<(Visual, Option<Solid>), String> {
        let geometry = child(part, "geometry")?;
        let mut forms = geometry.children().filter(Node::is_element);
        let (Some(form), None) = (forms.next(), forms.next()) else {
            return Err(fault(geometry, "must hold just one of <box>, <cylinder>, <sphere> and <mesh>"));
        };
        let positive = |sizes: &[f64]| {
            if sizes.iter().all(|&size| size >= 0.0) { Ok(()) } else { Err(fault(form, "has a negative size")) }
        };
        let outside = |radius: f64| radius / (PI / f64::from(SIDES)).cos();
        let (mut pose, mut sphere) = (origin(part)?, None);
        let mesh = match form.tag_name().name() {
            "box" => {
                let size = numbers(form, "size", None)?;
                positive(&size)?;
                TriangleMesh::cuboid(DVec3::from(size).as_vec3() / -2.0, DVec3::from(size).as_vec3() / 2.0)
            }
            "cylinder" => {
                let ([radius], [length]) = (numbers(form, "radius", None)?, numbers(form, "length", None)?);
                positive(&[radius, length])?;
                pose *= DAffine3::from_cols(DVec3::X, DVec3::Z, DVec3::NEG_Y, DVec3::ZERO);
                let size = dvec2(outside(radius).max(1e-9), length / 2.0);
                let profile = [dvec2(0.0, -1.0), dvec2(1.0, -1.0), DVec2::ONE, DVec2::Y];
                TriangleMesh::lathe(&profile.map(|corner| corner * size), SIDES)
            }
            "sphere" => {
                let [radius] = numbers(form, "radius", None)?;
                positive(&[radius])?;
                let round = Solid::sphere(radius.max(1e-9) as f32);
                sphere = Some(round.map_err(|error| fault(form, &format!("is unusable: {error}")))?);
                let point = |index: u32| {
                    DVec2::from_angle(2.0 * PI * f64::from(index) / f64::from(SIDES) - PI / 2.0)
                        * outside(outside(radius)).max(1e-9)
                };
                let profile: Vec<_> = (0..=SIDES / 2)
                    .map(|index| if index % (SIDES / 2) == 0 { point(index).with_x(0.0) } else { point(index) })
                    .collect();
                TriangleMesh::lathe(&profile, SIDES)
            }
            "mesh" => {
                // Some exporters give one number for all three axes.
                let scale = numbers(form, "scale", Some([1.0; 3]))
                    .or_else(|error| numbers(form, "scale", None).map(|[scale]| [scale; 3]).map_err(|_| error))?;
                if scale.contains(&0.0) {
                    return Err(fault(form, "has a scale of zero"));
                }
                pose *= DAffine3::from_scale(scale.into());
                Ok(self.mesh(name(form, "filename")?).map_err(|cause| fault(form, &cause))?)
            }
            _ => return Err(fault(form, "is not supported; use <box>, <cylinder>, <sphere> or <mesh>")),
        };
        let (mesh, pose): (_, Affine3A) =
            (mesh.map_err(|error| fault(form, &format!("is unusable: {error}")))?, pose.as_affine3a());
        Ok((Visual { mesh, pose, color: self.colour(part) }, sphere))
    }

    /// The colour of a visual's material, which may be given elsewhere under the same name.
    fn colour(&self, visual: Node<'a, 'a>) -> Option<[f32; 4]> {
        let given = children(visual, "material").next()?;
        let is_namesake =
            |other: &Node| other.tag_name().name() == "material" && other.attribute("name") == given.attribute("name");
        let colour = std::iter::once(given)
            .chain(self.root.descendants().filter(is_namesake))
            .find_map(|material| children(material, "color").next())?;
        Some(numbers(colour, "rgba", None).ok()?.map(|part| part.clamp(0.0, 1.0) as f32))
    }

    fn mesh(&mut self, name: &'a str) -> Result<TriangleMesh, String> {
        let Self { path, search_paths, files, .. } = *self;
        let read = || {
            for path in candidates(name, path, search_paths).map_err(|cause| format!("names {name:?}: {cause}"))? {
                let unusable = |cause: String| format!("names {}: {cause}", path.display());
                if let Some(bytes) = files(&path).map_err(unusable)? {
                    return merge_parts(&parse_parts(&bytes, &path, files).map_err(unusable)?)
                        .map_err(|error| unusable(error.to_string()));
                }
            }
            Err(match name.trim().strip_prefix("package://").and_then(|rest| rest.split_once('/')) {
                Some((package, inner)) => format!(
                    "names {inner:?} of the package {package:?}, which is in no folder round this file and in no search path"
                ),
                None => format!("names {name:?}, but there is no such file"),
            })
        };
        self.meshes.entry(name).or_insert_with(read).clone()
    }
}
