//! Small convex props, which are painted as one silhouette, beside ray casting and the same triangles one by one.

use bevy_space_model::mesh::TriangleMesh;
use bevy_space_model::zbuffer::{Prop, Sides};
use fastrand::Rng;
use glam::{Affine3A, Quat, Vec3, vec3};

use crate::scenes::{Eye, cuboid, point, rotation, scenery_of, seeds, sheet};
use crate::views::check_picks;

/// Most are apart, some touch, and a few pierce each other.
fn town(rng: &mut Rng) -> Vec<Prop> {
    let spike = [Vec3::ZERO, Vec3::X, Vec3::Y, Vec3::Z];
    let meshes = [
        cuboid(Vec3::ZERO, Vec3::ONE),
        TriangleMesh::new(&spike, &[[0, 2, 1], [0, 1, 3], [0, 3, 2], [1, 2, 3]]).unwrap(),
        sheet(&[Vec3::ZERO, Vec3::X, vec3(1.0, 1.0, 0.3), vec3(0.4, 0.5, 0.0), Vec3::Y]),
    ];
    let (is_square, width) = (rng.bool(), [0.3, 0.5, 0.6][rng.usize(..3)]);
    let block = |index: i32| {
        let place = vec3((index % 9 - 4) as f32 / 2.0, -1.0, (index / 9 - 4) as f32 / 2.0);
        let (turn, place) =
            if is_square { (Quat::IDENTITY, place) } else { (rotation(rng, false), place + point(rng, 1.0) * Vec3::Y) };
        let size = vec3(
            width,
            f32::from(rng.u8(1..6)) * if is_square { 0.4 } else { 0.1 },
            if rng.bool() { width } else { -width },
        );
        let mesh = meshes[[0, 0, 0, 1, 2][rng.usize(..5)]].clone();
        let mut prop = Prop::new(mesh, Affine3A::from_scale_rotation_translation(size, turn, place));
        prop.sides = [Sides::Both, Sides::Both, Sides::Front, Sides::Back][rng.usize(..4)];
        prop
    };
    (0..81).map(block).collect()
}

#[test]
fn a_town_shows_what_rays_hit() {
    for seed in seeds(60) {
        let mut rng = Rng::with_seed(seed);
        let mut props = town(&mut rng);
        props.iter_mut().for_each(|prop| prop.sides = Sides::Both);
        let (scenery, eye) = (scenery_of(props), Eye::random(&mut rng));
        check_picks(&eye.see(&scenery), &scenery, &eye, &mut rng, 200, &format!("seed {seed}"));
    }
}

#[test]
fn a_town_shows_as_much_of_each_prop_as_of_its_loose_triangles() {
    for seed in seeds(60) {
        let mut rng = Rng::with_seed(seed);
        let (props, eye) = (town(&mut rng), Eye::random(&mut rng));
        // A second copy of each triangle overlaps the first, so the prop has no silhouette.
        let doubled = props.iter().map(|prop| {
            let mut doubled = prop.clone();
            doubled.mesh = TriangleMesh::new(prop.mesh.positions(), &prop.mesh.triangles().repeat(2)).unwrap();
            doubled
        });
        let [loose, whole] = [scenery_of(doubled), scenery_of(props.iter().cloned())].map(|scenery| eye.see(&scenery));
        assert!(!whole.visible().is_empty() || loose.visible().is_empty());
        for key in 0..81 {
            assert!((whole.share_of(key) - loose.share_of(key)).abs() < 1e-5, "seed {seed}, prop {key}");
        }
    }
}
