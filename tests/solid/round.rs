//! Spheres, capsules and convex meshes, against cases worked out on paper and against plain meshes.

use std::f64::consts::FRAC_PI_2;
use std::time::Duration;

use bevy_space_model::mesh::TriangleMesh;
use bevy_space_model::solid::{Solid, SolidModel, Travel};
use bevy_space_model::{Relation, SlideConfig, SpaceFilter};
use fastrand::Rng;
use glam::{Affine3A, DVec2, Quat, Vec3, dvec2, vec3};

use crate::common::seeds;

fn at(x: f32, y: f32, z: f32) -> Affine3A {
    Affine3A::from_translation(vec3(x, y, z))
}

fn sphere(radius: f32) -> Solid {
    Solid::sphere(radius).unwrap()
}

fn cuboid(half_size: Vec3) -> Solid {
    Solid::new(&TriangleMesh::cuboid(-half_size, half_size).unwrap())
}

fn model_of(shapes: impl IntoIterator<Item = (Solid, Affine3A)>) -> SolidModel<usize> {
    let mut model = SolidModel::default();
    assert_eq!(model.insert_all(shapes.into_iter().enumerate().map(|(key, (solid, pose))| (key, solid, pose))), []);
    model
}

fn point(rng: &mut Rng, reach: f32) -> Vec3 {
    (vec3(rng.f32(), rng.f32(), rng.f32()) * 2.0 - 1.0) * reach
}

/// A capsule as a mesh that strays by under a 1,000th of the radius.
fn faceted(radius: f32, length: f32) -> Solid {
    let quarter = |end: f64| {
        (0..=26).map(move |side| {
            DVec2::from_angle(FRAC_PI_2 * (f64::from(side) / 26.0 + end.min(0.0))) * f64::from(radius)
                + DVec2::Y * end * f64::from(length) / 2.0
        })
    };
    let profile: Vec<_> =
        quarter(-1.0).chain(quarter(1.0)).map(|at| if at.x < 1e-9 { at.with_x(0.0) } else { at }).collect();
    Solid::new(&TriangleMesh::lathe(&profile, 104).unwrap())
}

#[test]
fn a_few_steps_decide_a_relation_in_any_direction() {
    let (hair, cube) = (1.0 / 262_144.0, cuboid(Vec3::splat(3.0)));
    let two_cubes = Solid::merge([(&cube, at(-2.0, 0.0, 0.0)), (&cube, at(2.0, 0.0, 0.0))]).unwrap();
    let dumbbell = Solid::merge([(&sphere(1.0), at(0.0, 0.0, 0.0)), (&cube, at(0.0, 9.0, 0.0))]).unwrap();
    for (other, pose, want) in [
        (sphere(4.0), at(2.0, 3.0, 6.0), Relation::Touching),
        (sphere(4.0), at(2.0, 3.0, 6.0 + hair), Relation::Apart),
        (sphere(4.0), at(2.0, 3.0, 6.0 - hair), Relation::Overlapping),
        (sphere(10.0), at(2.0, 3.0, 6.0), Relation::Inside),
        (sphere(1.5), Affine3A::from_scale(vec3(2.0, -2.0, 2.0)), Relation::Equal),
        (Solid::capsule(2.0, 6.0).unwrap(), at(3.0, 1.0, 4.0), Relation::Touching),
        (cube.clone(), at(0.0, 0.0, 0.0), Relation::Inside),
        (cube.clone(), at(hair, 0.0, 0.0), Relation::Overlapping),
        (cube.clone(), at(4.0, 5.0, 5.0), Relation::Touching),
        (cube, at(4.0, 5.0, 5.0 + hair), Relation::Apart),
        (cuboid(vec3(1.0, 2.0, 2.0)), at(0.0, 0.0, 0.0), Relation::Contains),
        (two_cubes, at(0.0, 0.0, 0.0), Relation::Inside),
        (dumbbell.clone(), at(0.0, 0.0, 4.0), Relation::Touching),
        (dumbbell, at(0.0, 0.0, 0.0), Relation::Overlapping),
    ] {
        let model = model_of([(sphere(3.0), Affine3A::from_rotation_x(0.3)), (other, pose)]);
        assert_eq!((model.relation(0, 1), model.collides(0, 1)), (Ok(want), want != Relation::Apart), "{pose}");
    }
    assert!([0.0, -1.0, f32::NAN].iter().all(|&radius| Solid::sphere(radius).is_err()));
}

#[test]
fn answers_are_those_of_meshes_with_many_faces() {
    let (all, mut hits, forms) = (SpaceFilter::default(), [0; 4], [(1.5, 0.0), (1.0, 2.0)]);
    let (rounds, meshes) = (
        forms.map(|(radius, length)| Solid::capsule(radius, length).unwrap()),
        forms.map(|(radius, length)| faceted(radius, length)),
    );
    for seed in seeds(60) {
        let mut rng = Rng::with_seed(seed);
        let poses = [0.0, 3.5].map(|reach| {
            Affine3A::from_rotation_translation(Quat::from_scaled_axis(point(&mut rng, 3.0)), point(&mut rng, reach))
        });
        let kinds = [0, 1].map(|side| if seed % 3 == side { 2 } else { rng.usize(..2) });
        let [round, twin] = [&rounds, &meshes].map(|solids| {
            model_of(
                kinds
                    .map(|kind| solids.get(kind).cloned().unwrap_or(cuboid(vec3(1.0, 1.5, 2.0))))
                    .into_iter()
                    .zip(poses),
            )
        });
        let near = |what: &str, ask: &dyn Fn(&SolidModel<usize>) -> Option<(f32, Vec3)>| {
            let [got, want] = [&round, &twin].map(ask);
            let is_near = |(a, b): ((f32, Vec3), (f32, Vec3))| (a.0 - b.0).abs() < 0.02 && a.1.distance(b.1) < 0.12;
            assert!(got.zip(want).map_or(got == want, is_near), "seed {seed}, {what}: {got:?} is not {want:?}");
            usize::from(got.is_some())
        };
        assert_eq!(round.relation(0, 1), twin.relation(0, 1), "seed {seed}");
        let (from, turn) = (point(&mut rng, 4.0), point(&mut rng, (seed % 2) as f32));
        let way = Vec3::from(poses[1].translation) * 1.5 + point(&mut rng, 1.0);
        near("gap", &|model| model.distance(0, 1).ok().map(|gap| (gap.distance, Vec3::ZERO)));
        near("nearest", &|model| {
            model.project_point(from, false, &all).map(|found| (found.distance, Vec3::X * found.point.distance(from)))
        });
        hits[0] += near("ray", &|model| {
            model.cast_ray(from, way / 1.5 - from, 30.0, false, &all).map(|hit| (hit.distance, hit.normal))
        });
        if let Some(contact) = round.contact(0, 1).unwrap() {
            let mut moved = round.clone();
            assert!(round.sphere_intersections(contact.point, 1e-4, &all) == [0, 1], "seed {seed}");
            moved.set_pose(0, Affine3A::from_translation(contact.normal * (contact.depth + 1e-3)) * poses[0]).unwrap();
            assert!(!moved.collides(0, 1) && moved.distance(0, 1).unwrap().distance < 2e-3, "seed {seed}");
            hits[1] += 1;
            continue;
        }
        hits[2] +=
            near("sweep", &|model| model.sweep(0, way, turn, &all).unwrap().map(|hit| (hit.distance, hit.normal)));
        hits[3] += near("passing", &|model| {
            let mut model = model.clone();
            let ends = [
                Affine3A::from_rotation_translation(Quat::from_scaled_axis(turn), way) * poses[0],
                at(turn.x, 0.0, 0.0) * poses[1],
            ];
            assert_eq!(model.set_poses(ends.into_iter().enumerate()), []);
            let travels = [Travel::swept(0, poses[0]), Travel::moved(1, poses[1])];
            model
                .passing_contacts(&travels[..1 + seed as usize % 2])
                .unwrap()
                .pop()
                .map(|contact| (contact.time, contact.normal))
        });
    }
    assert!(hits.iter().all(|&count| count > 10), "{hits:?}");
}

/// `distance` reads only the triangles.
#[test]
fn boxes_and_convex_meshes_collide_just_when_their_triangles_do() {
    let cylinder = [dvec2(0.0, -1.0), dvec2(1.0, -1.0), DVec2::ONE, DVec2::Y];
    let lathe = |profile: &[DVec2], sides| Solid::new(&TriangleMesh::lathe(profile, sides).unwrap());
    let solids = [
        cuboid(Vec3::ONE),
        cuboid(vec3(0.25, 0.5, 2.0)),
        lathe(&cylinder, 12),
        lathe(&[cylinder[0], cylinder[1], DVec2::Y], 4),
    ];
    let mut colliding = 0;
    for seed in seeds(4000) {
        let mut rng = Rng::with_seed(seed);
        let model = model_of([0.0, 2.5].map(|reach| {
            let (scale, turn, place) =
                (point(&mut rng, 0.5) + 1.0, Quat::from_scaled_axis(point(&mut rng, 3.0)), point(&mut rng, reach));
            let pose = match seed % 3 {
                0 => Affine3A::from_translation((place * 2.0).round() / 2.0 + Vec3::X * f32::from(rng.u8(..2)) * 1e-6),
                1 => Affine3A::from_scale_rotation_translation(scale, turn, place),
                _ => Affine3A::from_scale(-scale) * Affine3A::from_rotation_translation(turn, place),
            };
            (solids[rng.usize(..4)].clone(), pose)
        }));
        assert_eq!(model.collides(0, 1), model.distance(0, 1).unwrap().distance == 0.0, "seed {seed}");
        colliding += usize::from(model.collides(0, 1));
    }
    assert!(colliding > 1000);
}

#[test]
fn a_capsule_walks_over_seams_and_up_any_ramp_for_thousands_of_frames() {
    let (hero, tile, frame) =
        (Solid::capsule(0.4, 1.0).unwrap(), cuboid(vec3(0.5, 0.5, 3.0)), Duration::from_millis(16));
    for degrees in [0.0f32, 3.0, 17.0, 30.0, 44.0] {
        let slope = Affine3A::from_rotation_y(degrees / 10.0) * Affine3A::from_rotation_z(degrees.to_radians());
        let tiles = (-2..300).map(|index| (tile.clone(), slope * at(index as f32, -0.5, 0.0)));
        let model = model_of([(hero.clone(), at(0.0, 0.0, 0.0))].into_iter().chain(tiles));
        let (mut position, velocity) = (Vec3::Y * 0.6, slope.transform_vector3(vec3(5.0, -2.0, 0.0)));
        for step in 0..3000 {
            let (config, all) = (SlideConfig::default(), SpaceFilter::default());
            let moved = model.move_and_slide(0, position, Quat::IDENTITY, velocity, frame, &config, &all).unwrap();
            let height = (moved.position - Vec3::Y * 0.5).dot(slope.y_axis.into()) - 0.4;
            assert!(
                step < 20 || (moved.position - position).dot(slope.x_axis.into()) > 0.075,
                "it stalls at {degrees}°, in frame {step}"
            );
            assert!(step < 20 || (0.001..0.004).contains(&height), "it is {height} up at {degrees}°, in frame {step}");
            position = moved.position;
        }
    }
}

#[test]
fn a_carved_sphere_is_its_stand_in_and_rays_follow_each_cut() {
    let (mut model, all) = (model_of([(sphere(4.0), at(0.0, 0.0, 0.0))]), SpaceFilter::default());
    let reach =
        |model: &SolidModel<usize>| model.cast_ray(vec3(9.0, 0.1, 0.2), -Vec3::X, 20.0, true, &all).unwrap().point.x;
    assert!((reach(&model) - 15.95f32.sqrt()).abs() < 1e-5);
    for x in [4.0, 3.0, 2.0] {
        assert!(model.carve(0, &cuboid(Vec3::ONE), at(x, 0.0, 0.0)).unwrap().changed);
        assert!((reach(&model) - (x - 1.0)).abs() < 1e-5);
    }
}
