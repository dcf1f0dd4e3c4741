//! Reading STL, OBJ, DAE and glTF files.
//!
//! The readers for the first three are the crate's own, as those at hand cut concave polygons into
//! fans, drop repeated instances, or panic on a bad index.

mod collada;
mod gltf;
mod obj;
mod stl;

use std::path::Path;

use glam::{DAffine3, DVec3, Vec3};

use super::FileError;
use super::files::{Files, extension, on_disk, read_file};
use super::text::numbered_lines;
use crate::mesh::{MAX_TRIANGLES, MeshError, TriangleMesh};
use crate::plane::{FillRule, Outline2d};

/// The most levels of nested nodes in a scene.
const MAX_DEPTH: usize = 256;
/// The most nodes of a scene, with each instance counted.
const MAX_NODES: usize = 1 << 22;

/// One named mesh of a file, in the file's coordinates.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct MeshPart {
    /// The name of its object or node, or else of the file.
    pub name: String,
    /// Its triangles, with the transforms of its nodes applied.
    pub mesh: TriangleMesh,
}

/// A part as it is being read: a triangle soup, whose vertices are not welded yet.
#[derive(Default)]
struct Soup {
    name: String,
    positions: Vec<Vec3>,
    triangles: Vec<[u32; 3]>,
}

impl Soup {
    fn named(name: impl Into<String>) -> Self {
        Self { name: name.into(), ..Self::default() }
    }

    /// Adds a flat polygon, concave or not.
    fn add_polygon(&mut self, corners: &[Vec3]) -> Result<(), String> {
        if self.positions.len() + corners.len() > 3 * MAX_TRIANGLES {
            return Err(MeshError::TooLarge.to_string());
        }
        let first = self.positions.len() as u32;
        self.positions.extend(corners);
        let corners: Vec<DVec3> = corners.iter().map(|corner| corner.as_dvec3() - corners[0].as_dvec3()).collect();
        let normal: DVec3 = corners.windows(2).map(|pair| pair[0].cross(pair[1])).sum();
        // A fan from the first corner will do if all its triangles face like the polygon.
        if corners.windows(2).all(|pair| pair[0].cross(pair[1]).dot(normal) >= 0.0) || !normal.is_finite() {
            self.triangles.extend((2..corners.len() as u32).map(|corner| [first, first + corner - 1, first + corner]));
            return Ok(());
        }
        // Otherwise it is triangulated as seen along the axis nearest to its normal. That snaps its
        // corners, so each point of the result is matched with the nearest corner.
        let axis = normal.abs().max_position();
        let flat =
            |corner: &DVec3| glam::DVec2::new(corner[(axis + 1) % 3], corner[(axis + 2) % 3] * normal[axis].signum());
        let flats: Vec<_> = corners.iter().map(flat).collect();
        let tiling =
            Outline2d::rings([flats.iter().copied()], FillRule::NonZero).and_then(|outline| outline.triangulate());
        let tiling = tiling.map_err(|error| format!("a polygon is unusable: {error}"))?;
        let nearest = |point: &glam::DVec2| {
            (0..flats.len())
                .min_by(|&a, &b| flats[a].distance_squared(*point).total_cmp(&flats[b].distance_squared(*point)))
        };
        let indices: Vec<u32> =
            tiling.positions.iter().map(|point| first + nearest(point).unwrap_or(0) as u32).collect();
        self.triangles.extend(tiling.triangles.iter().map(|triangle| triangle.map(|point| indices[point as usize])));
        Ok(())
    }

    /// Moves the part, and keeps its faces turned outwards under a mirror.
    fn transform(&mut self, pose: DAffine3) {
        self.positions.iter_mut().for_each(|position| *position = pose.transform_point3(position.as_dvec3()).as_vec3());
        if pose.matrix3.determinant() < 0.0 {
            self.triangles.iter_mut().for_each(|triangle| triangle.swap(1, 2));
        }
    }
}

/// The parts of a scene of nested nodes, with the limits that keep a small file from expanding
/// without end.
#[derive(Default)]
struct SceneParts {
    soups: Vec<Soup>,
    nodes: usize,
    triangles: usize,
}

impl SceneParts {
    fn enter_node(&mut self, depth: usize) -> Result<(), String> {
        self.nodes += 1;
        if depth > MAX_DEPTH {
            Err(format!("its nodes form a loop, or are nested more than {MAX_DEPTH} deep"))
        } else if self.nodes > MAX_NODES {
            Err(format!("it has more than {MAX_NODES} nodes"))
        } else {
            Ok(())
        }
    }

    fn add(&mut self, mut soup: Soup, pose: DAffine3) -> Result<(), String> {
        self.triangles += soup.triangles.len().max(soup.positions.len() / 3);
        soup.transform(pose);
        self.soups.push(soup);
        if self.triangles > MAX_TRIANGLES { Err(MeshError::TooLarge.to_string()) } else { Ok(()) }
    }
}

/// Reads the triangles of an STL, OBJ, DAE or glTF file, told apart by extension.
///
/// No axes are turned. A DAE file is scaled to metres by its unit, and of a glTF file the default
/// scene is read. Lines and points are left out.
pub fn read_mesh_file(path: impl AsRef<Path>) -> Result<Vec<MeshPart>, FileError> {
    read_file(path.as_ref(), |bytes, path| parse_parts(bytes, path, &on_disk))
}

pub(super) fn parse_parts(bytes: &[u8], path: &Path, files: Files) -> Result<Vec<MeshPart>, String> {
    let soups = match extension(path).as_str() {
        "stl" => stl::read(bytes),
        "obj" => obj::read(&super::decode_text(bytes)),
        "dae" => collada::read(&super::decode_text(bytes)),
        "gltf" | "glb" => gltf::read(bytes, path, files),
        _ => Err("unknown kind of file; the extension must be stl, obj, dae, gltf or glb".into()),
    };
    let mut parts = Vec::new();
    for soup in soups?.into_iter().filter(|soup| !soup.triangles.is_empty()) {
        let name = if soup.name.is_empty() {
            path.file_stem().unwrap_or_default().to_string_lossy().into_owned()
        } else {
            soup.name
        };
        let mesh =
            TriangleMesh::new(&soup.positions, &soup.triangles).map_err(|error| format!("in {name:?}, {error}"))?;
        parts.push(MeshPart { name, mesh });
    }
    if parts.is_empty() { Err("the file has no triangles".into()) } else { Ok(parts) }
}

/// All `parts` as one mesh.
pub fn merge_parts(parts: &[MeshPart]) -> Result<TriangleMesh, MeshError> {
    if let [part] = parts {
        return Ok(part.mesh.clone());
    }
    let (mut positions, mut triangles) = (Vec::new(), Vec::new());
    for part in parts {
        triangles.extend(
            part.mesh.triangles().iter().map(|triangle| triangle.map(|corner| corner + positions.len() as u32)),
        );
        positions.extend(part.mesh.positions());
    }
    TriangleMesh::new(&positions, &triangles)
}

/// The next three words as a point.
fn parse_point<'a>(words: &mut impl Iterator<Item = &'a str>) -> Result<Vec3, String> {
    let mut number = || {
        let word = words.next().ok_or("a vertex has fewer than three coordinates")?;
        let number = word.parse().ok().filter(|number: &f32| number.is_finite());
        number.ok_or_else(|| format!("{word:.40} is not a finite number"))
    };
    Ok(Vec3::new(number()?, number()?, number()?))
}
