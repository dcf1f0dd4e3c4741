//! No answer depends on which axis is which: each scene is run under all 8 ways to swap and mirror them.

use bevy_space_model::plane::{Outline2d, PlaneModel};
use bevy_space_model::{RegionOp, SpaceFilter};
use fastrand::Rng;
use glam::{Affine2, Mat2, Vec3};

use crate::common::symmetries;
use crate::scenes::{Scene, cases};

/// The answers to many questions, each with its name. -1 stands for none.
fn measure(shapes: &[(Outline2d, Affine2)], scene: Scene, mut rng: Rng, symmetry: Mat2) -> Vec<(&'static str, f64)> {
    let (mut model, all, mut answers) = (PlaneModel::default(), SpaceFilter::default(), Vec::new());
    for (key, (outline, pose)) in shapes.iter().enumerate() {
        model.insert(key, outline.clone(), Affine2::from_mat2(symmetry) * *pose).unwrap();
    }
    for [a, b] in [[0, 1], [1, 2], [2, 0]] {
        answers.push(("relation", model.relation(a, b).unwrap() as u8 as f64));
        answers.push(("distance", model.distance(a, b).unwrap().distance.into()));
        for op in [RegionOp::Union, RegionOp::Intersection, RegionOp::Difference, RegionOp::Xor] {
            answers.push(("region", model.region(op, &[a, b]).unwrap().area()));
        }
        let [from, to] = [(); 2].map(|()| symmetry * scene.point(&mut rng, 2.0));
        let hit = model.sweep(a, to, 0.0, &all).unwrap();
        answers.push(("sweep", hit.map_or(-1.0, |hit| hit.time.into())));
        let hit = model.cast_ray(from, to - from, from.distance(to) * 1.01, false, &all);
        answers.push(("ray", hit.map_or(-1.0, |hit| hit.distance.into())));
        answers.push(("point", model.shapes_at(from).iter().map(|key| f64::from(1 << key)).sum()));
        answers.push(("sight", model.sight(from, 5.0, None, &all).map_or(-1.0, |sight| sight.region.area())));
        for radius in [0.0, 0.3] {
            let route = model.shortest_route(from, to, radius, &all).unwrap();
            let length = route.map(|route| route.windows(2).map(|pair| f64::from(pair[0].distance(pair[1]))).sum());
            answers.push(("route", length.unwrap_or(-1.0)));
        }
    }
    answers.push(("covered", model.covered(2, &all).unwrap().area()));
    model.validate().unwrap();
    answers
}

#[test]
fn answers_are_alike_under_all_8_symmetries() {
    for (seed, scene, mut rng) in cases(100) {
        let shapes: Vec<_> = (0..5).map(|_| (scene.filled_outline(&mut rng), scene.pose(&mut rng))).collect();
        let want = measure(&shapes, scene, rng.clone(), Mat2::IDENTITY);
        for symmetry in symmetries().filter(|symmetry| symmetry.z_axis == Vec3::Z).map(Mat2::from_mat3) {
            for (got, want) in measure(&shapes, scene, rng.clone(), symmetry).iter().zip(&want) {
                let is_alike = (got.1 - want.1).abs() < 1e-3 * want.1.max(1.0);
                assert!(is_alike, "seed {seed}, {scene:?}, under {symmetry}: {got:?}, not {want:?}");
            }
        }
    }
}
