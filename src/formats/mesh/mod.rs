//! Reading STL, OBJ, DAE, glTF, PLY and 3MF files.
//!
//! Other crates parse the XML, the JSON and the ZIP archives. What these hold is read here, as the readers at hand
//! round to `f32`, cut concave polygons into fans, drop instances, refuse a file for its looks, or allocate whatever
//! count a header claims.

mod collada;
mod gltf;
mod obj;
mod ply;
mod soup;
mod stl;
mod three_mf;

use std::path::Path;

use glam::{DVec3, Vec3};

use super::files::{Files, extension, on_disk, read_file};
use super::{FileError, decode_text};
use crate::bvh::Aabb3;
use crate::mesh::{MeshError, TriangleMesh};
use soup::Soup;

/// A model that is further from zero than this many times its size gets an origin of its own.
const FAR: f64 = 16.0;
/// A model is wrecked if rounding moves a point by more than this share of its size.
const WRECKED: f64 = 0.01;

/// One named mesh of a file.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct MeshPart {
    /// The name of its object or node, or else of the file.
    pub name: String,
    /// Its triangles and their materials, with the transforms of its nodes applied.
    pub mesh: TriangleMesh,
}

/// All that is read of a mesh file, with the precision kept of a model that is far from zero.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct MeshFile {
    /// Their points are measured from [`Self::origin`].
    pub parts: Vec<MeshPart>,
    /// A round point near the model, in the file's coordinates. It is 0 along each axis on which the model is
    /// within 16 times its size of that.
    pub origin: DVec3,
    /// The axis that points up: as a DAE file says, Z for STL and 3MF, and else Y.
    pub up: Vec3,
    /// What was odd about the file, and how it was taken.
    pub warnings: Vec<String>,
}

impl MeshFile {
    /// The extensions of the files that are read.
    pub const EXTENSIONS: &[&str] = &["stl", "obj", "dae", "gltf", "glb", "ply", "3mf"];

    /// Reads a file as [`read_mesh_file`] does, but about an origin near the model.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, FileError> {
        read_file(path.as_ref(), |bytes, path| {
            let Contents { soups, up, warnings } = parse(bytes, path, &on_disk)?;
            let origin = origin_near(&bounds_of(&soups));
            Ok(Self { parts: parts_of(soups, origin, path)?, origin, up, warnings })
        })
    }
}

/// What the reader of any format gives.
struct Contents {
    soups: Vec<Soup>,
    up: Vec3,
    warnings: Vec<String>,
}

impl Contents {
    fn new(soups: Vec<Soup>, up: Vec3) -> Self {
        Self { soups, up, warnings: Vec::new() }
    }
}

/// Reads the triangles of an STL, OBJ, DAE, glTF, PLY or 3MF file, told apart by extension, in the file's coordinates.
///
/// No axes are turned. A DAE file is scaled to metres by its unit and a 3MF file to millimetres, and of a glTF file
/// the default scene is read. Lines and points are left out. A model so far from zero that `f32` would wreck it is
/// refused; [`MeshFile::read`] takes that too.
pub fn read_mesh_file(path: impl AsRef<Path>) -> Result<Vec<MeshPart>, FileError> {
    read_file(path.as_ref(), |bytes, path| parse_parts(bytes, path, &on_disk))
}

pub(super) fn parse_parts(bytes: &[u8], path: &Path, files: Files) -> Result<Vec<MeshPart>, String> {
    let soups = parse(bytes, path, files)?.soups;
    let limit = WRECKED * bounds_of(&soups).size().max_element();
    let error = |point: &DVec3| (point.as_vec3().as_dvec3() - point).abs().max_element();
    if let Some(point) = soups.iter().flat_map(|soup| &soup.positions).find(|point| limit > 0.0 && error(point) > limit)
    {
        return Err(format!(
            "the model is too small for its distance from zero: an f32 cannot hold {point} well enough"
        ));
    }
    parts_of(soups, DVec3::ZERO, path)
}

fn parse(bytes: &[u8], path: &Path, files: Files) -> Result<Contents, String> {
    let mut contents = match extension(path).as_str() {
        "stl" => stl::read(bytes),
        "obj" => obj::read(&decode_text(bytes)),
        "dae" => collada::read(&decode_text(bytes)),
        "gltf" | "glb" => gltf::read(bytes, path, files),
        "ply" => ply::read(bytes),
        "3mf" => three_mf::read(bytes),
        _ => Err("unknown kind of file; the extension must be stl, obj, dae, gltf, glb, ply or 3mf".into()),
    }?;
    contents.soups.retain(|soup| !soup.triangles.is_empty());
    if contents.soups.is_empty() { Err("the file has no triangles".into()) } else { Ok(contents) }
}

fn bounds_of(soups: &[Soup]) -> Aabb3 {
    Aabb3::around(soups.iter().flat_map(|soup| &soup.positions).copied().filter(|point| point.is_finite()))
}

fn origin_near(bounds: &Aabb3) -> DVec3 {
    let size = bounds.size().max_element();
    // A multiple of a power of two is subtracted with no rounding. Clearing the fraction's bits leaves such a power.
    let step = f64::from_bits(size.to_bits() & f64::INFINITY.to_bits());
    let origin =
        bounds.centre().map(|centre| if centre.abs() > FAR * size { (centre / step).round() * step } else { 0.0 });
    if origin.is_finite() { origin } else { DVec3::ZERO }
}

fn parts_of(soups: Vec<Soup>, origin: DVec3, path: &Path) -> Result<Vec<MeshPart>, String> {
    let part = |soup: Soup| {
        let name = if soup.name.is_empty() {
            path.file_stem().unwrap_or_default().to_string_lossy().into()
        } else {
            soup.name
        };
        let positions: Vec<Vec3> = soup.positions.into_iter().map(|point| (point - origin).as_vec3()).collect();
        let mesh = TriangleMesh::with_materials(&positions, &soup.triangles, &soup.materials);
        Ok(MeshPart { mesh: mesh.map_err(|error| format!("in {name:?}, {error}"))?, name })
    };
    soups.into_iter().map(part).collect()
}

/// All `parts` as one mesh.
pub fn merge_parts(parts: &[MeshPart]) -> Result<TriangleMesh, MeshError> {
    if let [part] = parts {
        return Ok(part.mesh.clone());
    }
    let (mut positions, mut triangles, mut materials) = (Vec::new(), Vec::new(), Vec::new());
    for part in parts {
        triangles.extend(
            part.mesh.triangles().iter().map(|triangle| triangle.map(|corner| corner + positions.len() as u32)),
        );
        positions.extend(part.mesh.positions());
        materials.extend(part.mesh.materials());
    }
    TriangleMesh::with_materials(&positions, &triangles, &materials)
}

/// A number, with a decimal point or comma.
fn parse_number(word: &str) -> Option<f64> {
    word.parse().or_else(|_| word.replacen(',', ".", 1).parse()).ok()
}

/// The next three words as a point.
fn parse_point<'a>(words: &mut impl Iterator<Item = &'a str>) -> Result<DVec3, String> {
    let mut number = || {
        let word = words.next().ok_or("a vertex has fewer than three coordinates")?;
        let number = parse_number(word).filter(|&number| (number as f32).is_finite());
        number.ok_or_else(|| format!("{word:.40} is not a finite number"))
    };
    Ok(DVec3::new(number()?, number()?, number()?))
}
