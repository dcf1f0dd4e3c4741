//! Meshes as they come.

use bevy_space_model::{RegionOp, ShapeError};
use glam::{Affine3A, Vec3, vec3};

use crate::scenes::{Triangles, at, box_triangles, cuboid, model_of, solid_of, turned_over};

fn cube(half: f32) -> Triangles {
    box_triangles([-half; 3], [half; 3])
}

fn volume(triangles: Triangles) -> f64 {
    let volumes = [Vec3::ONE, vec3(-1.0, 2.0, 0.5)]
        .map(|scale| model_of([(solid_of(&triangles), Affine3A::from_scale(scale))]).volume(0).unwrap());
    assert!((volumes[0] - volumes[1]).abs() < 1e-4);
    volumes[0]
}

#[test]
fn winding_does_not_matter_but_for_cavities() {
    assert_eq!(volume(turned_over(cube(1.0))), 8.0);
    let hollow = [cube(2.0), turned_over(cube(1.0))].concat();
    assert_eq!(volume(hollow.clone()), 56.0);
    assert_eq!(volume(turned_over(hollow.clone())), 56.0);
    assert_eq!(
        volume([turned_over(hollow), turned_over(cube(0.5)), box_triangles([5.0; 3], [15.0; 3])].concat()),
        1057.0
    );
    assert_eq!(volume([cube(2.0), cube(1.0)].concat()), 64.0);
    assert_eq!(volume([cube(2.0), turned_over(box_triangles([1.0; 3], [3.0; 3]))].concat()), 71.0);
    let mut mixed = cube(1.0);
    [0, 1, 7].into_iter().for_each(|index| mixed[index].swap(0, 1));
    assert_eq!(volume(mixed), 8.0);
}

#[test]
fn rounded_seams_and_triangles_of_no_area_leave_it_closed() {
    let mut rounded = cube(1.0);
    rounded[3][1].x = rounded[3][1].x.next_up();
    assert!((volume(rounded) - 8.0).abs() < 1e-5);
    let mut capped = cube(1.0);
    let [a, b, c] = capped.swap_remove(0);
    capped.extend([[a, a.midpoint(b), c], [a.midpoint(b), b, c], [a, b, a.midpoint(b)], [c, c, a]]);
    assert_eq!(volume(capped), 8.0);
}

#[test]
fn an_open_mesh_is_a_sheet_and_says_where() {
    let open = solid_of(&cube(1.0)[2..]);
    assert!(
        !open.is_solid()
            && open.open_edges().len() == 4
            && open.open_edges().as_flattened().iter().all(|end| end.z == -1.0)
    );
    let model = model_of([(open, at(Vec3::ZERO)), (cuboid([0.0; 3], [0.5; 3]), at(Vec3::ZERO))]);
    assert!(!model.collides(0, 1));
    assert!(
        matches!(model.region(RegionOp::Union, &[1, 0]), Err(ShapeError::Open { edges: 4, from, .. }) if from.z == -1.0)
    );

    let finned = solid_of(&[cube(1.0), vec![[Vec3::ONE, vec3(1.0, 1.0, -1.0), vec3(3.0, 3.0, 0.0)]]].concat());
    assert!(!finned.is_solid());
    assert_eq!(model_of([(finned, at(Vec3::ZERO))]).shapes_at(Vec3::ZERO), [0]);
}
