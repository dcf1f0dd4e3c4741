//! Meshes as STL and OBJ files.

use std::fmt::Write;

use crate::mesh::TriangleMesh;

/// The bytes of a binary STL file.
pub fn mesh_to_stl(mesh: &TriangleMesh) -> Vec<u8> {
    let mut bytes = format!("{:80}", "bevy_space_model").into_bytes();
    bytes.extend((mesh.triangles().len() as u32).to_le_bytes());
    for triangle in mesh.triangles() {
        let [a, b, c] = triangle.map(|corner| mesh.positions()[corner as usize]);
        let normal = (b - a).as_dvec3().cross((c - a).as_dvec3()).normalize_or_zero().as_vec3();
        bytes.extend(
            [normal, a, b, c].iter().flat_map(|vector| vector.to_array()).flat_map(f32::to_le_bytes).chain([0; 2]),
        );
    }
    bytes
}

/// The text of an OBJ file. Each coordinate reads back as the same `f32`.
pub fn mesh_to_obj(mesh: &TriangleMesh) -> String {
    let mut text = String::new();
    // Writing to a string cannot fail.
    mesh.positions().iter().for_each(|at| _ = writeln!(text, "v {} {} {}", at.x, at.y, at.z));
    mesh.triangles().iter().for_each(|[a, b, c]| _ = writeln!(text, "f {} {} {}", a + 1, b + 1, c + 1));
    text
}
