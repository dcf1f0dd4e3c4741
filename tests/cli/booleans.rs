//! `space-model boolean`.

use std::path::{Path, PathBuf};

use bevy_space_model::formats::{mesh_to_obj, read_mesh_file};
use bevy_space_model::mesh::TriangleMesh;
use bevy_space_model::solid::{Solid, SolidModel};
use glam::{Affine3A, Vec3};

use crate::{file, run};

fn cube(name: &str, low: f32, high: f32) -> PathBuf {
    file(name, mesh_to_obj(&TriangleMesh::cuboid(Vec3::splat(low), Vec3::splat(high)).unwrap()))
}

fn boolean(operation: &str, paths: &[&Path], output: &Path) -> Result<String, String> {
    let flags: Vec<_> = paths.iter().chain([&Path::new("-o"), &output]).map(|path| path.to_str().unwrap()).collect();
    run("boolean", Path::new(operation), &flags)
}

/// The volume in a file, which must be closed.
fn volume_in(path: &Path) -> f64 {
    let mut model = SolidModel::default();
    model.insert(0, Solid::new(&read_mesh_file(path).unwrap()[0].mesh), Affine3A::IDENTITY).unwrap();
    model.volume(0).unwrap()
}

#[test]
fn each_operation_writes_a_closed_mesh_and_prints_its_volume() {
    let (a, b, c) = (cube("first.obj", 0.0, 2.0), cube("second.obj", 1.0, 3.0), cube("third.obj", 1.5, 2.5));
    for (operation, volume) in [("union", 15.0), ("intersection", 0.125), ("difference", 7.0), ("xor", 13.25)] {
        for output in [file("result.stl", ""), file("result.OBJ", "")] {
            assert_eq!(boolean(operation, &[&a, &b, &c], &output), Ok(format!("volume {volume}\n")));
            assert_eq!(volume_in(&output), volume);
        }
    }
    let output = file("nothing.stl", "");
    assert_eq!(boolean("difference", &[&a, &a], &output), Ok("volume 0\n".into()));
    assert_eq!(std::fs::read(&output).unwrap().len(), 84);
}

#[test]
fn models_of_any_size_get_a_grid_that_suits_them() {
    for size in [1.0 / 1048576.0, 1048576.0] {
        let (a, b) = (cube("sized a.obj", 0.0, 2.0 * size), cube("sized b.obj", size, 3.0 * size));
        let printed = boolean("union", &[&a, &b], &file("sized.stl", "")).unwrap();
        assert_eq!(printed, format!("volume {}\n", 15.0 * size * size * size));
    }
}

#[test]
fn t_junctions_are_closed_but_a_hole_is_refused_and_leaves_the_output_whole() {
    // One face of a tetrahedron is in two, at a point a third along an edge, written with four decimals.
    let corners = "v 0 0 0\nv 1 0 0\nv 0 1 0\nv 0 0 6\nv 0.3333 0.6666 0\n";
    let split = file("split.obj", format!("{corners}f 1 3 5\nf 1 5 2\nf 1 2 4\nf 2 3 4\nf 3 1 4\n"));
    let holed = file("holed.obj", format!("{corners}f 1 3 5\nf 1 5 2\nf 1 2 4\nf 2 3 4\n"));
    let (far, output) = (cube("far.obj", 7.0, 8.0), file("kept.stl", ""));
    boolean("union", &[&split, &far], &output).unwrap();
    assert!((volume_in(&output) - 2.0).abs() < 1e-3);

    let before = std::fs::read(&output).unwrap();
    let error = boolean("union", &[&far, &holed], &output).unwrap_err();
    assert!(error.contains("holed.obj") && error.contains("open at 3 edges, such as the one from"), "{error}");
    assert!(boolean("union", &[&far, Path::new("gone.stl")], &output).unwrap_err().contains("gone.stl"));
    assert!(boolean("union", &[&far, &output], &output).unwrap_err().contains("would replace"));
    assert!(boolean("union", &[&far, &split], &file("out.ply", "")).unwrap_err().contains("stl or obj"));
    assert_eq!(std::fs::read(&output).unwrap(), before);
}
