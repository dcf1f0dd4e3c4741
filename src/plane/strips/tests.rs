//! Strips in places and with stocks that no plan would choose, beside a model that is never cut.

use std::collections::BTreeSet;

use fastrand::Rng;
use glam::{Affine2, Vec2, vec2};

use super::*;
use crate::plane::map::Side;
use crate::plane::{Outline2d, PlaneModel, PlaneSettings};

#[allow(dead_code, reason = "the other property tests use the rest")]
#[path = "../../../tests/plane/scenes.rs"]
mod scenes;
use scenes::{Scene, seeds};

/// A strip with so many spare rows stumbles.
const UNLUCKY: usize = 131;

impl Arrangement {
    /// Gets a strip stuck at any point of its relinking, as it seldom must lift what is not its own.
    pub(crate) fn stumble(&mut self) {
        self.map.is_stuck |= self.reach.is_some_and(|reach| reach.spare == UNLUCKY) && self.map.touched.len() % 5 == 4;
    }
}

/// Makes `moves` with seams at `xs`. Returns how many strips got stuck.
fn move_with_seams(model: &mut PlaneModel<u32>, moves: &[(u32, Affine2)], xs: &BTreeSet<i64>, spare: usize) -> usize {
    let moves: Vec<_> = moves.iter().map(|&(key, pose)| (model.row(key).unwrap(), pose.to_cols_array())).collect();
    let (core, mut rest, mut changes) = (&mut model.core, Vec::new(), Vec::new());
    let inner = xs.iter().map(|&x| core.map.seam_at(x as f64).unwrap());
    let [left, right] = Side::BOTH.map(|side| core.map.outer_seam(side));
    let mut seams: Vec<_> = [left].into_iter().chain(inner).chain([right]).collect();
    let (mut crew, sites) = (Crew::default(), Vec::from_iter(moves.iter().map(|own| core.site_of(own))));
    core.share_out(&moves, &sites, &seams, &mut crew, &mut rest);
    crew.workers.iter_mut().for_each(|worker| worker.spare = spare);
    core.run_strips(&mut seams, &mut crew, &mut rest, &mut changes, |_, error| panic!("{error}"));
    core.move_in_batches(&rest, &mut changes, |_, error| panic!("{error}"), |_| ());
    core.contact_changes = changes;
    model.record_edit();
    crew.workers.iter().filter(|worker| worker.core.map.is_stuck).count()
}

#[test]
fn any_seams_and_any_stock_give_what_an_uncut_model_does() {
    #[cfg(feature = "parallel")]
    bevy_tasks::ComputeTaskPool::get_or_init(|| bevy_tasks::TaskPoolBuilder::new().num_threads(3).build());
    let (mut stuck, mut shared) = ([0; 3], 0);
    let all = [Scene::Lattice, Scene::WideLattice, Scene::Tiny, Scene::Random];
    for (seed, scene) in seeds(16).flat_map(|seed| all.map(|scene| (seed, scene))) {
        let mut rng = Rng::with_seed(seed);
        let (count, spread) = (60, [2.0, 4.0][seed as usize % 2]);
        let mut model = scene.model(&mut rng, count, spread);
        // Long outlines, which every seam cuts.
        for key in count..count + 2 {
            let ring: Vec<_> = (0..4).map(|_| scene.point(&mut rng, 2.0 * spread)).collect();
            model.insert(key, Outline2d::polygon(ring).unwrap(), Affine2::IDENTITY).unwrap();
        }
        model.take_contact_changes();
        let mut twin = model.clone();
        for round in 0..12 {
            let mut moves = Vec::new();
            for (key, mut pose) in (0..count).map(|key| (key, model.pose(key).unwrap())) {
                pose.translation += scene.point(&mut rng, 0.6);
                moves.extend(match rng.u8(..8) {
                    0 | 1 => None,
                    2 => Some((key, pose)),
                    _ => Some((key, scene.step(&mut rng, model.pose(key).unwrap()))),
                });
            }
            let steps = |x: f32| (f64::from(x) / PlaneSettings::default().grid.step()) as i64;
            let xs = (0..rng.u8(1..4)).map(|_| steps(scene.point(&mut rng, spread).x)).collect();
            let spare = [1000, UNLUCKY, rng.usize(..24)][round % 3];
            stuck[round % 3] += move_with_seams(&mut model, &moves, &xs, spare);
            moves.iter().for_each(|&(key, pose)| twin.set_pose(key, pose).unwrap());
            assert_eq!(model.validate(), Ok(()), "{scene:?} {seed}, round {round}");
            assert_eq!(model.take_contact_changes(), twin.take_contact_changes(), "{scene:?} {seed}, round {round}");
            assert!(moves.iter().all(|&(key, pose)| model.pose(key) == Some(pose)));
        }
        shared += model.stats().moves_in_strips;
    }
    assert!(shared > 0 && stuck[1] > 0 && stuck[2] > 0, "{shared} moves in strips, {stuck:?} stuck");
}

#[test]
fn a_strip_leaves_it_to_the_whole_model_to_lift_a_shape_that_lies_across_a_seam() {
    let diamond = Outline2d::polygon([Vec2::X, Vec2::Y, -Vec2::X, -Vec2::Y].map(|corner| 10.0 * corner)).unwrap();
    // A corner that passes all these puts them so far out of order that some are lifted.
    let speck = |x: f32, y: f32| [vec2(x, y), vec2(x + 0.001, y), vec2(x, y + 0.001)];
    let specks = (1..200u8).map(|index| speck(-10.0 + f32::from(index) / 200.0, [20.0, -20.0][usize::from(index % 2)]));
    let dust = Outline2d::rings(specks.chain([speck(100.0, 0.0)]), Default::default()).unwrap();
    let mut model = PlaneModel::default();
    assert_eq!(model.insert_all([(0, diamond, Affine2::IDENTITY), (1, dust, Affine2::IDENTITY)]), []);
    let step = Affine2::from_translation(Vec2::X);
    assert_eq!(move_with_seams(&mut model, &[(0, step)], &[50 << 16].into(), 1000), 1);
    assert_eq!((model.validate(), model.pose(0), model.collides(0, 1)), (Ok(()), Some(step), false));
}
