//! No view depends on which axis is which, in the world or on the screen.

use bevy_space_model::zbuffer::{LineKind, LineSettings, Prop};
use fastrand::Rng;
use glam::{Affine3A, Mat3, Vec3};

use crate::common::symmetries;
use crate::scenes::{Eye, prop, scenery_of, seeds};

/// The share of each prop, and the length of all strokes.
fn measure(props: &[Prop], eye: Eye, world: Mat3, screen: Mat3) -> (Vec<f32>, f64) {
    let [world, screen] = [world, screen].map(Affine3A::from_mat3);
    let scenery = scenery_of(props.iter().map(|prop| Prop::new(prop.mesh.clone(), world * prop.pose)));
    let buffer = Eye { pose: world * eye.pose * screen, ..eye }.see(&scenery);
    let lines = buffer.lines(&LineSettings::default().with_kinds(LineKind::ALL));
    let ink = lines.iter().flat_map(|line| line.points.windows(2)).map(|pair| pair[0].distance(pair[1])).sum();
    ((0..props.len() as u32).map(|key| buffer.share_of(key)).collect(), ink)
}

#[test]
fn shares_and_lines_are_alike_under_all_48_symmetries() {
    let of_screen: Vec<_> = symmetries().filter(|symmetry| symmetry.z_axis == Vec3::Z).collect();
    for seed in seeds(20) {
        let mut rng = Rng::with_seed(seed);
        let props: Vec<_> = (0..4).map(|_| prop(&mut rng, seed % 4 != 0)).collect();
        let eye = Eye::random(&mut rng);
        let want = measure(&props, eye, Mat3::IDENTITY, Mat3::IDENTITY);
        for (index, world) in symmetries().enumerate() {
            let screen = of_screen[(index + index / 8) % 8];
            let got = measure(&props, eye, world, screen);
            let are_shares_alike = got.0.iter().zip(&want.0).all(|(got, want)| (got - want).abs() < 1e-5);
            let is_alike = are_shares_alike && (got.1 - want.1).abs() < 1e-2;
            assert!(is_alike, "seed {seed}, under {world} and {screen}: {got:?}, not {want:?}");
        }
    }
}
