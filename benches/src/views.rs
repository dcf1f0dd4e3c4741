//! The Space-Z-Buffer beside larnt, and how its cost grows.

use std::collections::HashSet;
use std::path::Path;

use bevy::math::{Affine3A, DVec2, IVec2, Vec3, vec3};
use bevy_space_model::zbuffer::{LineKind, LineSettings, Prop, Scenery, SpaceZBuffer};

use crate::measure::{growth, race, race_unevenly, ratio, time};
use crate::view_scenes::{Camera, FOV, NEAR, above_the_city, block_prop, blocks, city, knot, mesh, scenery, unit_cube};

const PIXELS: f64 = 1024.0;

fn vector(point: Vec3) -> larnt::Vector {
    larnt::Vector::new(point.x.into(), point.y.into(), point.z.into())
}

/// The pixels that polylines pass.
fn inked(lines: impl Iterator<Item = Vec<DVec2>>) -> HashSet<IVec2> {
    let mut pixels = HashSet::new();
    for line in lines {
        for ends in line.windows(2) {
            let steps = ends[0].distance(ends[1]).ceil().max(1.0) as u32;
            pixels.extend((0..=steps).map(|step| ends[0].lerp(ends[1], f64::from(step) / f64::from(steps)).as_ivec2()));
        }
    }
    pixels
}

/// The share of the `own` pixels that have one of the `other` within two.
fn matched(own: &HashSet<IVec2>, other: &HashSet<IVec2>) -> f64 {
    let is_matched =
        |pixel: &&IVec2| (0..25).any(|index| other.contains(&(**pixel + IVec2::new(index / 5 - 2, index % 5 - 2))));
    own.iter().filter(is_matched).count() as f64 / own.len() as f64
}

/// Both sides have prepared their scene. Ours draws a new view and joins all of its lines.
fn compare(name: &str, scenery: &Scenery<u32>, mut scene: larnt::Scene, camera: Camera) {
    let (mut buffer, settings) = (SpaceZBuffer::default(), LineSettings::default().with_kinds(LineKind::ALL));
    let distance = f64::from(camera.eye.distance(camera.target));
    let pixel = 2.0 * distance * (f64::from(FOV) / 2.0).to_radians().tan() / PIXELS;
    scene.compile();
    let (mut lines, mut paths) = (Vec::new(), larnt::Paths::new());
    let mut ours = |run: usize| {
        assert!(buffer.update(scenery, &camera.viewpoint(run % 5)).unwrap());
        lines = buffer.lines(&settings);
    };
    let mut theirs = |_| {
        paths = scene.render(
            vector(camera.eye),
            vector(camera.target),
            vector(Vec3::Y),
            PIXELS,
            PIXELS,
            FOV.into(),
            NEAR.into(),
            10.0 * distance,
            pixel,
        );
    };
    // Five of our views in a row would all fall within one spell of the machine.
    let [ours, theirs] = race_unevenly(5, 1, [20, 1], [&mut ours, &mut theirs]);
    let own = inked(lines.iter().map(|line| line.points.iter().map(|&point| (point + 1.0) * PIXELS / 2.0).collect()));
    let other = inked(paths.paths.iter().map(|path| path.iter().map(|point| DVec2::new(point.x, point.y)).collect()));
    // larnt also draws the diagonals of flat sides, and loses the last step of each line.
    let shares = [matched(&own, &other), matched(&other, &own)];
    assert!(shares[0] > 0.95 && shares[1] > 0.85, "{name}: the drawings match by {shares:?}");
    ratio(name, ours, "larnt", theirs);
}

pub fn beside_larnt(folder: Option<&Path>) {
    for (name, triangles) in [("spot", 5_856), ("hammer", 60_000)] {
        let mesh = mesh(folder, name, triangles);
        let corners =
            mesh.triangles().iter().map(|triangle| triangle.map(|corner| vector(mesh.positions()[corner as usize])));
        let mut scene = larnt::Scene::new();
        scene.add(larnt::Mesh::new(corners.map(|[a, b, c]| larnt::Triangle::new(a, b, c)).collect()));
        compare(
            &format!("view-{name}"),
            &scenery([Prop::new(mesh.clone(), Affine3A::IDENTITY)]),
            scene,
            Camera::framing(mesh.bounds()),
        );
    }
    let mut scene = larnt::Scene::new();
    blocks(64).into_iter().for_each(|[low, high]| scene.add(larnt::Cube::new(vector(low), vector(high))));
    compare("view-city", &city(64), scene, above_the_city());
}

pub fn scaling() {
    let [small, large] = [10_000, 1_000_000].map(|triangles| {
        let mesh = knot(triangles);
        let (camera, scenery, mut buffer) =
            (Camera::framing(mesh.bounds()), scenery([Prop::new(mesh, Affine3A::IDENTITY)]), SpaceZBuffer::default());
        time(5, |run| buffer.update(&scenery, &camera.viewpoint(run)).unwrap()).per(triangles)
    });
    growth("view-per-face", [("of 10,000", small), ("of 1,000,000", large)]);

    // One knot before a wall, and ever more behind it.
    let (mesh, cube) = (knot(10_000), unit_cube());
    let camera = Camera { eye: Vec3::Z * 20.0, target: Vec3::ZERO };
    let [few, many] = [1, 1000].map(|hidden| {
        let behind = (0..hidden)
            .map(|index| Prop::new(mesh.clone(), Affine3A::from_translation(Vec3::NEG_Z * (10 + index) as f32)));
        let front = [
            Prop::new(mesh.clone(), Affine3A::IDENTITY),
            block_prop(&cube, [vec3(-5.0, -5.0, -5.0), vec3(5.0, 5.0, -4.0)]),
        ];
        let mut buffer = SpaceZBuffer::default();
        buffer.update(&scenery(front.into_iter().chain(behind)), &camera.viewpoint(0)).unwrap();
        buffer.memory_bytes() as f64 / 1e6
    });
    println!("memory view {few:.2} MB with 10,000 hidden faces, {many:.2} MB with 10,000,000");
}

pub fn changes() {
    let (mut scenery, cube, camera) = (city(64), unit_cube(), above_the_city());
    let mut buffer = SpaceZBuffer::default();
    let mut show = |scenery: &Scenery<u32>, run: usize| {
        assert!(buffer.update(scenery, &camera.viewpoint(run)).unwrap());
        buffer.visible()
    };
    let full = time(15, |run| show(&scenery, 14 - run));
    let partial = time(201, |run| {
        let low = vec3(0.3 * run as f32 - 30.0, 13.0, 0.1 * run as f32);
        scenery.set(u32::MAX, block_prop(&cube, [low, low + 2.0])).unwrap();
        show(&scenery, 0)
    });
    growth("view-mover", [("a full view of the city", full), ("one small mover", partial)]);

    // The street runs just outside the view, so that it does not show the whole length of the city.
    let street = Camera { eye: vec3(-0.5, 1.7, -0.5), target: vec3(10.0, 1.7, 4.8) };
    let mut rivals = [64, 204].map(|side| {
        let (scenery, mut buffer) = (city(side), SpaceZBuffer::default());
        move |run: usize| {
            assert!(buffer.update(&scenery, &street.viewpoint(run)).unwrap() && !buffer.visible().is_empty())
        }
    });
    let [small, large] = race(201, 20, rivals.each_mut().map(|rival| rival as _));
    growth("view-street", [("among 4,096 blocks", small), ("among 41,616", large)]);
}
