//! Any edits of a few boxes leave the 3D model valid, and its volumes adding up.

#![no_main]

use bevy_space_model::RegionOp;
use bevy_space_model::mesh::TriangleMesh;
use bevy_space_model::solid::{Solid, SolidModel};
use glam::{Affine3A, Quat, Vec3};

fn point(byte: u8) -> Vec3 {
    Vec3::from([byte & 3, byte >> 2 & 3, byte >> 4 & 3].map(f32::from))
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let mut model = SolidModel::default();
    for &[action, size, place, turn] in data.as_chunks().0.iter().take(6) {
        let (key, solid) = (action % 3, Solid::new(&TriangleMesh::cuboid(Vec3::ZERO, point(size) + 1.0).unwrap()));
        let turn = Quat::from_scaled_axis(
            point(turn) * [1e-6, 1e-3, 0.4, std::f32::consts::FRAC_PI_2][usize::from(turn >> 6)],
        );
        let pose = Affine3A::from_rotation_translation(turn, point(place));
        let _ = match action / 3 % 5 {
            0 => model.insert(key, solid, pose),
            1 => model.remove(key),
            2 => model.set_pose(key, pose),
            3 => model.carve(key, &solid, pose).map(drop),
            _ => model.add_to(key, &solid, pose).map(drop),
        };
    }
    model.validate().unwrap();
    if let (Ok(first), Ok(second)) = (model.volume(0), model.volume(1)) {
        let [union, common] = [RegionOp::Union, RegionOp::Intersection].map(|op| model.region(op, &[0, 1]).unwrap());
        assert!((union.volume() + common.volume() - first - second).abs() < 1e-6);
        assert!(union.to_triangle_mesh().iter().all(|mesh| Solid::new(mesh).is_solid()));
    }
});
