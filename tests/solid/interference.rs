//! Collisions, relations and queries.

use std::collections::BTreeSet;

use bevy_space_model::{Layers, Relation, ShapeError, SpaceFilter};
use fastrand::Rng;
use glam::{Affine3A, IVec3, Vec3, vec3};

use crate::scenes::{Cubes, Lattice, any_pose, any_solid, at, cuboid, hollow, model_of, point, seeds, square};
use crate::twin;

fn cube_relation(a: &Cubes, b: &Cubes) -> Relation {
    let touches =
        |own: &[i32; 3]| b.iter().any(|other| (IVec3::from(*own) - IVec3::from(*other)).abs().max_element() == 1);
    match (a.is_disjoint(b), a.is_superset(b), a.is_subset(b)) {
        (true, ..) if a.iter().any(touches) => Relation::Touching,
        (true, ..) => Relation::Apart,
        (_, true, true) => Relation::Equal,
        (_, true, false) => Relation::Contains,
        (_, false, true) => Relation::Inside,
        _ => Relation::Overlapping,
    }
}

#[test]
fn blocks_on_a_lattice_relate_as_their_cubes_do() {
    for seed in seeds(12) {
        let (mut rng, mut lattice, mut told) = (Rng::with_seed(seed), Lattice::default(), BTreeSet::new());
        for step in 0..12 {
            (0..4).for_each(|_| lattice.edit(&mut rng, 8));
            for change in lattice.model.take_contact_changes() {
                assert!(if change.started { told.insert(change.pair) } else { told.remove(&change.pair) });
            }
            let (keys, mut colliding) = (lattice.keys(), BTreeSet::new());
            for (a, b) in keys.iter().flat_map(|&a| keys.iter().filter(move |&&b| a < b).map(move |&b| (a, b))) {
                let want = cube_relation(&lattice.cubes[&a], &lattice.cubes[&b]);
                assert_eq!(lattice.model.relation(a, b), Ok(want), "seed {seed}, step {step}: {a} and {b}");
                colliding.extend((want != Relation::Apart).then_some([a, b]));
            }
            assert_eq!(told, colliding, "seed {seed}, step {step}");
        }
    }
}

#[test]
fn turned_solids_match_brute_force() {
    let mut kinds = [0; 2];
    for seed in seeds(40) {
        let (mut rng, all) = (Rng::with_seed(seed), SpaceFilter::default());
        let model = model_of((0..4).map(|_| (any_solid(&mut rng), any_pose(&mut rng, 1.2))));
        let soups: Vec<_> = (0..4).map(|key| twin::soup(&model, key)).collect();
        for (a, b) in [(0, 1), (1, 2), (2, 3), (0, 3)] {
            let (want, gap) = (twin::distance(&soups[a as usize], &soups[b as usize]), model.distance(a, b).unwrap());
            assert!((f64::from(gap.distance) - want).abs() < 1e-5, "seed {seed}: {gap:?}, not {want}");
            assert!((gap.points[0].distance(gap.points[1]) - gap.distance).abs() < 1e-5);
            assert!(model.collides(a, b) == (want == 0.0) || want < 1e-5, "seed {seed}");
            kinds[usize::from(want == 0.0)] += 1;
            for curve in model.crossing_curves(a, b).unwrap() {
                let is_on_both = |&point: &Vec3| {
                    [a, b].iter().all(|&key| twin::point_distance(&soups[key as usize], point.into()) < 1e-5)
                };
                assert!(curve.iter().all(is_on_both) && curve.first() == curve.last(), "seed {seed}");
            }
        }
        for _ in 0..20 {
            let (from, way) = (point(&mut rng, 1.5), point(&mut rng, 1.0).normalize());
            let holders: Vec<_> = (0..4).filter(|&key| twin::encloses(&soups[key as usize], from.into())).collect();
            assert_eq!(model.shapes_at(from), holders, "seed {seed}");
            let hits = soups.iter().flatten().filter_map(|face| twin::pierce(from.into(), way.into(), face));
            let want = hits.filter(|&distance| distance >= 0.0).reduce(f64::min);
            let got = model.cast_ray(from, way, f32::INFINITY, false, &all).map(|hit| f64::from(hit.distance));
            assert!((got.unwrap_or(-1.0) - want.unwrap_or(-1.0)).abs() < 1e-3, "seed {seed}: {got:?}, not {want:?}");
            let nearest = twin::point_distance(&soups.concat(), from.into());
            assert!((f64::from(model.project_point(from, false, &all).unwrap().distance) - nearest).abs() < 1e-5);
            assert_eq!(model.sphere_intersections(from, 0.2, &all).is_empty(), holders.is_empty() && nearest > 0.2);
        }
    }
    assert!(kinds.iter().all(|&count| count > 20));
}

#[test]
fn a_solid_collides_inside_another_but_not_in_its_cavity() {
    let mut model = model_of([(hollow(4.0, 2.0), at(Vec3::ZERO)), (cuboid([-0.5; 3], [0.5; 3]), at(Vec3::ZERO))]);
    for (x, want) in [
        (0.0, Relation::Apart),
        (1.5, Relation::Touching),
        (2.0, Relation::Overlapping),
        (2.5, Relation::Contains),
        (3.0, Relation::Contains),
    ] {
        model.set_pose(1, at(Vec3::X * x)).unwrap();
        assert_eq!((model.relation(0, 1), model.collides(0, 1)), (Ok(want), want != Relation::Apart), "at {x}");
    }
    let contact = model.contact(1, 0).unwrap().unwrap();
    assert!(contact.normal.x.abs() == 1.0 && (contact.depth - 1.5).abs() < 1e-4, "{contact:?}");
    // It fills the cavity, and then more.
    model.set_pose(1, Affine3A::from_scale(Vec3::splat(4.0))).unwrap();
    assert_eq!(model.relation(0, 1), Ok(Relation::Touching));
    model.set_pose(1, Affine3A::from_scale(Vec3::splat(6.0))).unwrap();
    assert_eq!(model.relation(0, 1), Ok(Relation::Overlapping));
}

#[test]
fn sheets_have_an_interior_but_no_inside() {
    let flat = square([[-1., -1., 0.], [1., -1., 0.], [1., 1., 0.], [-1., 1., 0.]]);
    let upright = square([[0., -1., 0.], [0., 1., 0.], [0., 1., 2.], [0., -1., 2.]]);
    let mut model = model_of([(flat.clone(), at(Vec3::ZERO)), (flat.clone(), at(Vec3::ZERO))]);
    for (other, position, want) in [
        (cuboid([-0.5; 3], [0.5; 3]), Vec3::ZERO, Relation::Overlapping),
        (cuboid([-0.5; 3], [0.5; 3]), Vec3::Z * 0.5, Relation::Touching),
        (cuboid([-2.0; 3], [2.0; 3]), Vec3::ZERO, Relation::Inside),
        (cuboid([-1.0; 3], [1.0; 3]), Vec3::ZERO, Relation::Inside),
        (cuboid([-2.0; 3], [2.0; 3]), Vec3::Z * 2.0, Relation::Touching),
        (upright.clone(), Vec3::ZERO, Relation::Touching),
        (upright, -Vec3::Z, Relation::Overlapping),
        (flat.clone(), Vec3::ZERO, Relation::Equal),
        (flat.clone(), Vec3::X, Relation::Overlapping),
        (flat, Vec3::X * 2.0, Relation::Touching),
    ] {
        model.reshape(1, other, at(position)).unwrap();
        assert_eq!(model.relation(0, 1), Ok(want), "at {position}");
    }
}

#[test]
fn layers_and_ignored_shapes_end_and_start_contacts() {
    let mut model = model_of([0.0, 0.5].map(|x| (cuboid([0.0; 3], [1.0; 3]), at(Vec3::X * x))));
    let changes = |model: &mut bevy_space_model::solid::SolidModel<u32>| -> Vec<_> {
        model.take_contact_changes().iter().map(|change| change.started).collect()
    };
    assert_eq!(changes(&mut model), [true]);
    model.set_ignored(1, [0]).unwrap();
    assert_eq!(changes(&mut model), [false]);
    model.set_ignored(1, []).unwrap();
    model.set_layers(0, Layers::new(2, 2)).unwrap();
    assert!(changes(&mut model).is_empty());
    assert_eq!(model.box_intersections(Vec3::splat(0.6), Vec3::splat(0.7), &SpaceFilter::from_mask(2)), [0]);
    assert_eq!(
        model
            .ray_hits(vec3(-1.0, 0.5, 0.5), Vec3::X, 9.0, 5, true, &SpaceFilter::default())
            .iter()
            .map(|hit| hit.distance)
            .collect::<Vec<_>>(),
        [1.0, 1.5]
    );
}

#[test]
fn bad_poses_are_refused_and_change_nothing() {
    let mut model = model_of([(cuboid([0.0; 3], [1.0; 3]), at(Vec3::ZERO))]);
    assert_eq!(model.set_pose(0, at(Vec3::NAN)), Err(ShapeError::PoseNotFinite));
    assert_eq!(model.set_pose(0, Affine3A::from_scale(Vec3::X)), Err(ShapeError::ZeroScale));
    assert!(matches!(model.set_pose(0, at(Vec3::X * 2e6)), Err(ShapeError::OutOfRange { .. })));
    assert_eq!(model.set_pose(1, Affine3A::IDENTITY), Err(ShapeError::UnknownShape));
    assert_eq!(model.insert(0, hollow(2.0, 1.0), Affine3A::IDENTITY), Err(ShapeError::DuplicateShape));
    assert_eq!((model.pose(0), model.shapes_at(Vec3::ONE)), (Some(Affine3A::IDENTITY), vec![0]));
    assert!(
        model.shapes_at(Vec3::NAN).is_empty()
            && model.cast_ray(Vec3::ZERO, Vec3::ZERO, 1.0, true, &SpaceFilter::default()).is_none()
    );
}
