//! `space-model boolean`: a set operation on meshes, from files to a file.

use std::path::{Path, PathBuf};

use bevy::math::Affine3A;
use bevy_space_model::exact::Grid3d;
use bevy_space_model::formats::{mesh_to_obj, mesh_to_stl};
use bevy_space_model::mesh::{MeshError, TriangleMesh};
use bevy_space_model::solid::{Solid, SolidModel, SolidSettings};
use bevy_space_model::{RegionOp, ShapeError};

use crate::Failure;

/// Unite, intersect or subtract closed meshes, write the result, and print its volume.
#[derive(clap::Args)]
pub struct Boolean {
    operation: Operation,
    /// Two or more models: stl, obj, dae, gltf, glb, vox or h9. No axes are turned
    #[arg(required = true, num_args = 2.., value_name = "MODEL")]
    models: Vec<PathBuf>,
    /// The STL or OBJ file to write
    #[arg(short, long, value_name = "OUT.stl")]
    output: PathBuf,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Operation {
    /// What any of the models covers
    Union,
    /// What all of them cover
    Intersection,
    /// The first without the others
    Difference,
    /// What an odd number of them cover
    Xor,
}

/// The largest coordinate is about 2 to this power of steps, which is finer than an `f32`.
const GRID_BITS: i32 = 30;
/// A binary STL file of no triangles: a header, and a count of zero.
const EMPTY_STL: [u8; 84] = [0; 84];

impl Boolean {
    pub fn run(self) -> Result<(), Failure> {
        let is_stl = match crate::extension(&self.output).as_str() {
            "stl" => true,
            "obj" => false,
            _ => return Err(format!("{}: the output's extension must be stl or obj", self.output.display()).into()),
        };
        self.models.iter().try_for_each(|model| crate::check_output(model, &self.output))?;
        let model = self.read()?;
        let operation = match self.operation {
            Operation::Union => RegionOp::Union,
            Operation::Intersection => RegionOp::Intersection,
            Operation::Difference => RegionOp::Difference,
            Operation::Xor => RegionOp::Xor,
        };
        let region = model.region(operation, &(0..self.models.len()).collect::<Vec<_>>())?;
        let (bytes, volume) = match region.to_triangle_mesh() {
            Ok(mesh) if is_stl => (mesh_to_stl(&mesh), region.volume()),
            Ok(mesh) => (mesh_to_obj(&mesh).into_bytes(), region.volume()),
            Err(MeshError::Empty) => {
                eprintln!("warning: nothing is left, so {} has no triangles", self.output.display());
                (if is_stl { EMPTY_STL.into() } else { Vec::new() }, 0.0)
            }
            Err(error) => return Err(error.into()),
        };
        crate::write_output(&self.output, bytes)?;
        // The files' coordinates have no more digits than an `f32`.
        println!("volume {}", volume as f32);
        Ok(())
    }

    /// The models by their places in the list, on a grid that suits their size.
    fn read(&self) -> Result<SolidModel<usize>, Failure> {
        let solids = self.models.iter().map(|path| read_solid(path)).collect::<Result<Vec<_>, _>>()?;
        let corners = solids.iter().filter_map(Solid::bounds).flatten();
        let size = corners.map(|corner| corner.abs().max_element()).fold(0.0, f32::max);
        let mut settings = SolidSettings::default();
        settings.grid = Grid3d::with_step_exponent((size.log2().ceil() as i32).clamp(-34, 94) - GRID_BITS)?;
        let mut model = SolidModel::new(settings);
        for (index, (solid, path)) in solids.into_iter().zip(&self.models).enumerate() {
            model.insert(index, solid, Affine3A::IDENTITY).map_err(|error| format!("{}: {error}", path.display()))?;
        }
        Ok(model)
    }
}

/// All parts of a file as one solid.
fn read_solid(path: &Path) -> Result<Solid, Failure> {
    let named = |cause: &dyn std::fmt::Display| format!("{}: {cause}", path.display());
    let (mut positions, mut triangles) = (Vec::new(), Vec::new());
    for (_, part) in crate::read_model(path)? {
        triangles.extend(part.triangles().iter().map(|triangle| triangle.map(|at| at + positions.len() as u32)));
        positions.extend(part.positions());
    }
    let mesh = TriangleMesh::new(&positions, &triangles).map_err(|error| named(&error))?;
    let solid = Solid::new(&mesh.with_t_junctions_closed());
    solid.check_closed().map_err(|error: ShapeError| named(&error))?;
    Ok(solid)
}
