//! What a URDF's links collide with, and what they look like.

use std::f64::consts::PI;

use glam::{DAffine3, DVec3, dvec2};
use rustc_hash::FxHashMap;

use super::element::Element;
use super::joints::origin;
use super::packages::Finder;
use crate::base::angles;
use crate::formats::files::extension;
use crate::formats::merge_parts;
use crate::formats::mesh::parse_parts;
use crate::mesh::{MeshError, TriangleMesh};
use crate::robot::{Link, Visual};
use crate::solid::Solid;

/// The sides round a cylinder, and the visual of a round part. They lie outside it, by at most 0.5% of its radius.
const SIDES: u32 = 48;
/// Turns Y, along which cylinders and capsules are made and a glTF file stands, to a link's Z.
pub(super) const Y_TO_Z: DAffine3 = DAffine3::from_cols(DVec3::X, DVec3::Z, DVec3::NEG_Y, DVec3::ZERO);
const SHAPES: &str = "<box>, <cylinder>, <sphere>, <capsule> or <mesh>";

pub(super) fn is_shape(element: &Element) -> bool {
    ["box", "cylinder", "sphere", "capsule", "drake:capsule", "mesh"].contains(&&*element.tag)
}

pub(super) struct Geometry<'a> {
    finder: &'a Finder<'a>,
    is_gltf_z_up: bool,
    /// The first `<color>` of each material's name.
    colours: FxHashMap<Option<&'a str>, &'a Element>,
    /// By the name that the URDF gives, each with whether it is from a glTF file.
    meshes: FxHashMap<&'a str, Result<(TriangleMesh, bool), String>>,
}

impl<'a> Geometry<'a> {
    pub fn new(root: &'a Element, finder: &'a Finder<'a>, is_gltf_z_up: bool) -> Self {
        let mut colours = FxHashMap::default();
        for material in root.descendants().filter(|element| element.tag == "material") {
            if let Some(colour) = material.first("color") {
                colours.entry(material.attribute("name")).or_insert(colour);
            }
        }
        Self { finder, is_gltf_z_up, colours, meshes: FxHashMap::default() }
    }

    pub fn fill(&mut self, link: &mut Link, element: &'a Element) -> Result<(), String> {
        let [collisions, visuals] =
            ["collision", "visual"].map(|tag| element.all(tag).map(|part| self.read_part(part)).collect::<Vec<_>>());
        let collisions = collisions.into_iter().collect::<Result<Vec<_>, _>>()?;
        if !collisions.is_empty() {
            let solids = collisions.iter().map(|(part, round)| round.clone().unwrap_or_else(|| Solid::new(&part.mesh)));
            let solids: Vec<_> = solids.collect();
            let solid = Solid::merge(solids.iter().zip(collisions.iter().map(|(part, _)| part.pose)));
            link.solid =
                Some(solid.map_err(|error| element.fault(&format!("has unusable collision geometry: {error}")))?);
        }
        link.has_looks = !visuals.is_empty();
        let colour = element.all("visual").find_map(|visual| self.colour(visual));
        let visuals: Result<Vec<_>, _> = visuals.into_iter().map(|part| part.map(|(visual, _)| visual)).collect();
        link.visuals = match visuals {
            Ok(visuals) if !visuals.is_empty() => visuals,
            // A link whose visuals are missing or unusable is shown as its collision geometry.
            _ => collisions.into_iter().map(|(part, _)| Visual { color: colour, ..part }).collect(),
        };
        Ok(())
    }

    /// A part as a mesh, and as a solid too if it is round.
    fn read_part(&mut self, part: &'a Element) -> Result<(Visual, Option<Solid>), String> {
        let shape = shape_in(part.child("geometry")?)?;
        let size = |key: &str| match shape.numbers(key, None)? {
            [size] if size < 0.0 => Err(shape.fault("has a negative size")),
            [size] => Ok(size),
        };
        let (mut pose, mut round) = (origin(part)?, None);
        let mesh = match &*shape.tag {
            "box" => match DVec3::from(shape.numbers("size", None)?) {
                size if size.min_element() < 0.0 => return Err(shape.fault("has a negative size")),
                size => TriangleMesh::cuboid(size.as_vec3() / -2.0, size.as_vec3() / 2.0),
            },
            "cylinder" => {
                pose *= Y_TO_Z;
                column_mesh([size("radius")?; 2], size("length")?)
            }
            "mesh" => {
                // Some exporters give one number for all three axes.
                let scale = shape.numbers("scale", Some([1.0; 3]));
                let scale =
                    scale.or_else(|error| shape.numbers("scale", None).map(|[all]| [all; 3]).map_err(|_| error))?;
                if scale.contains(&0.0) {
                    return Err(shape.fault("has a scale of zero"));
                }
                let (mesh, is_gltf) = self.mesh(shape.required("filename")?).map_err(|cause| shape.fault(&cause))?;
                pose *= DAffine3::from_scale(scale.into());
                pose *= if is_gltf && !self.is_gltf_z_up { Y_TO_Z } else { DAffine3::IDENTITY };
                Ok(mesh)
            }
            tag => {
                let (radius, length) = (size("radius")?.max(1e-9), if tag == "sphere" { 0.0 } else { size("length")? });
                pose *= if tag == "sphere" { DAffine3::IDENTITY } else { Y_TO_Z };
                let solid = Solid::capsule(radius as f32, length as f32);
                round = Some(solid.map_err(|error| shape.fault(&format!("is unusable: {error}")))?);
                capsule_mesh(radius, length)
            }
        };
        let mesh = mesh.map_err(|error| shape.fault(&format!("is unusable: {error}")))?;
        Ok((Visual { mesh, pose: pose.as_affine3a(), color: self.colour(part) }, round))
    }

    /// The colour of a visual's material, which may be given elsewhere under the same name.
    fn colour(&self, visual: &'a Element) -> Option<[f32; 4]> {
        let given = visual.first("material")?;
        let colour = given.first("color").or_else(|| self.colours.get(&given.attribute("name")).copied())?;
        Some(colour.numbers("rgba", None).ok()?.map(|part| part.clamp(0.0, 1.0) as f32))
    }

    fn mesh(&mut self, name: &'a str) -> Result<(TriangleMesh, bool), String> {
        let read = || {
            let (path, bytes) = self.finder.read(name, &self.finder.path)?;
            let unusable = |cause: String| format!("names {}: {cause}", path.display());
            let parts = parse_parts(&bytes, &path, self.finder.files).map_err(unusable)?;
            let mesh = merge_parts(&parts).map_err(|error| unusable(error.to_string()))?;
            Ok((mesh, ["gltf", "glb"].contains(&&*extension(&path))))
        };
        self.meshes.entry(name).or_insert_with(read).clone()
    }
}

/// The one shape of a `<geometry>`. Other tools' elements may stand beside it.
fn shape_in(geometry: &Element) -> Result<&Element, String> {
    let mut shapes = geometry.children.iter().filter(|child| is_shape(child));
    match (shapes.next(), shapes.next(), geometry.children.first()) {
        (Some(shape), None, _) => Ok(shape),
        (None, _, Some(other)) => Err(other.fault(&format!("is not supported; use {SHAPES}"))),
        _ => Err(geometry.fault(&format!("must hold just one {SHAPES}"))),
    }
}

/// The radius of the corners of a polygon whose sides touch a circle.
fn outside(radius: f64) -> f64 {
    radius / libm::cos(PI / f64::from(SIDES))
}

/// A mesh round a cylinder or a cone along Y, with these radii at its bottom and its top.
pub(super) fn column_mesh(radii: [f64; 2], length: f64) -> Result<TriangleMesh, MeshError> {
    let ([bottom, top], half) = (radii.map(|radius| outside(radius).max(1e-9)), length / 2.0);
    TriangleMesh::lathe(&[dvec2(0.0, -half), dvec2(bottom, -half), dvec2(top, half), dvec2(0.0, half)], SIDES)
}

/// A mesh round a capsule along Y, or a sphere.
fn capsule_mesh(radius: f64, length: f64) -> Result<TriangleMesh, MeshError> {
    let point = |index: u32, end: f64| {
        let point =
            angles::direction(2.0 * PI * f64::from(index) / f64::from(SIDES) - PI / 2.0) * outside(outside(radius));
        dvec2(if index.is_multiple_of(SIDES / 2) { 0.0 } else { point.x }, point.y + end * length)
    };
    let lower = (0..=SIDES / 4).map(|index| point(index, -0.5));
    let mut profile: Vec<_> = lower.chain((SIDES / 4..=SIDES / 2).map(|index| point(index, 0.5))).collect();
    profile.dedup();
    TriangleMesh::lathe(&profile, SIDES)
}
