//! Set operations against the twin.

use bevy_space_model::plane::{Outline2d, Patch, PlaneModel, Region};
use bevy_space_model::{RegionOp, Relation, SpaceFilter};
use glam::{Affine2, DVec2, vec2};

use crate::edits::twins;
use crate::scenes::{at, cases, rectangle};
use crate::twin::snap;

fn signed_area(ring: &[DVec2]) -> f64 {
    (0..ring.len()).map(|index| ring[index].perp_dot(ring[(index + 1) % ring.len()])).sum::<f64>() / 2.0
}

/// Rings run the right way and pass no point twice, and each patch's holes are within it.
fn check_form(region: &Region, place: &str) {
    for patch in region.patches() {
        assert!(
            signed_area(patch.outer()) > 0.0 && patch.holes().iter().all(|hole| signed_area(hole) < 0.0),
            "{place}"
        );
        assert!(
            patch
                .rings()
                .iter()
                .all(|ring| ring.iter().enumerate().all(|(index, point)| !ring[..index].contains(point))),
            "{place}"
        );
        let tiling =
            Outline2d::rings(patch.rings().iter().cloned(), Default::default()).unwrap().triangulate().unwrap();
        let areas = tiling
            .triangles
            .iter()
            .map(|corners| signed_area(&corners.map(|corner| tiling.positions[corner as usize])));
        assert!((areas.map(f64::abs).sum::<f64>() - patch.area()).abs() < 1e-6, "{place}");
    }
}

#[test]
fn set_operations_hold_the_right_points() {
    let tests: [(RegionOp, fn(&[bool]) -> bool); 5] = [
        (RegionOp::Union, |held| held.contains(&true)),
        (RegionOp::Intersection, |held| !held.contains(&false)),
        (RegionOp::Difference, |held| held[0] && !held[1..].contains(&true)),
        (RegionOp::Xor, |held| held.iter().filter(|&&held| held).count() % 2 == 1),
        (RegionOp::Covered(2), |held| held.iter().filter(|&&held| held).count() >= 2),
    ];
    for (seed, scene, mut rng) in cases(80) {
        let mut model = scene.model(&mut rng, 9, 0.6);
        let keys: Vec<u32> = (0..rng.u32(1..7)).collect();
        let (a, b) = (scene.point(&mut rng, 1.5), scene.point(&mut rng, 1.5));
        model.insert(99, rectangle(a.x, a.y, b.x, b.y), Affine2::IDENTITY).unwrap();
        let twins = twins(&model);
        for (op, test) in tests {
            let place = format!("seed {seed}, {scene:?}, {op:?}");
            let (region, clipped) = (model.region(op, &keys).unwrap(), model.region_in(op, &keys, a, b).unwrap());
            check_form(&region, &place);
            check_form(&clipped, &place);
            for _ in 0..40 {
                let point = scene.point(&mut rng, 1.5) + vec2(rng.f32(), rng.f32());
                let is_held = test(&keys.iter().map(|key| twins[key].holds(snap(point.into()))).collect::<Vec<_>>());
                if twins.values().all(|twin| twin.distance_to_outline(point.into()) > 1e-4) {
                    assert_eq!(region.contains(point), is_held, "{place}: at {point}");
                    assert_eq!(
                        clipped.contains(point),
                        is_held && twins[&99].holds(snap(point.into())),
                        "{place}: at {point}"
                    );
                }
            }
        }
        let all: Vec<_> = model.shapes().collect();
        assert_eq!(model.covered(2, &SpaceFilter::default()), model.region(RegionOp::Covered(2), &all));
        let (window, others) = (SpaceFilter::from_excluded_entities([99]), &all[..9]);
        assert_eq!(model.covered_in(1, a, b, &window), model.region_in(RegionOp::Union, others, a, b));

        let order = model.paint_order(&all).unwrap();
        for (index, &earlier) in order.iter().enumerate() {
            assert!(
                order[index..].iter().all(|&later| model.relation(later, earlier) != Ok(Relation::Contains)),
                "seed {seed}"
            );
        }
    }
}

fn model_of(boxes: &[[f32; 4]]) -> (PlaneModel<usize>, Vec<usize>) {
    let mut model = PlaneModel::default();
    assert!(
        model
            .insert_all(boxes.iter().enumerate().map(|(key, &[x0, y0, x1, y1])| (
                key,
                rectangle(x0, y0, x1, y1),
                at(0.0, 0.0)
            )))
            .is_empty()
    );
    (model, (0..boxes.len()).collect())
}

#[test]
fn pieces_that_meet_at_points_are_separate_and_no_seam_is_left() {
    let (model, keys) =
        model_of(&[[0., 0., 5., 5.], [1., 2., 2., 4.], [2., 3., 3., 4.], [2., 1., 4., 2.], [3., 2., 4., 3.]]);
    let region = model.region(RegionOp::Difference, &keys).unwrap();
    assert_eq!(region.patches().iter().map(Patch::area).collect::<Vec<_>>(), [18.0, 1.0]);

    let (model, keys) = model_of(&[[0., 0., 1., 1.], [1., 0., 2., 1.], [0., 1., 2., 3.]]);
    let region = model.region(RegionOp::Union, &keys).unwrap();
    assert_eq!(region.patches()[0].rings(), [[(0., 0.), (2., 0.), (2., 3.), (0., 3.)].map(DVec2::from)]);
    assert!(model.region(RegionOp::Covered(0), &keys).is_err() && model.region(RegionOp::Union, &[9]).is_err());
}
