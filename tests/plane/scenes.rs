//! Seeded shapes and moves.

use std::collections::BTreeSet;
use std::f32::consts::TAU;

use bevy_space_model::Layers;
use bevy_space_model::plane::{FillRule, Outline2d, PlaneModel, PlaneSettings};
use fastrand::Rng;
use glam::{Affine2, Mat2, Vec2, vec2};

pub use crate::common::seeds;

pub fn laying_all() -> PlaneSettings {
    let mut settings = PlaneSettings::default();
    settings.lay_all = true;
    settings
}

pub fn rectangle(x0: f32, y0: f32, x1: f32, y1: f32) -> Outline2d {
    Outline2d::polygon([vec2(x0, y0), vec2(x1, y0), vec2(x1, y1), vec2(x0, y1)]).unwrap()
}

pub fn at(x: f32, y: f32) -> Affine2 {
    Affine2::from_translation(vec2(x, y))
}

pub fn star(corners: usize, radius: f32) -> Outline2d {
    let corner = |index: usize| Vec2::from_angle(index as f32 * TAU / corners as f32) * radius / (1 + index % 2) as f32;
    Outline2d::polygon((0..corners).map(corner)).unwrap()
}

pub type Square = (i32, i32);

/// The groups of unit squares that are joined by their sides.
pub fn components(squares: &BTreeSet<Square>) -> Vec<BTreeSet<Square>> {
    let (mut left, mut groups) = (squares.clone(), Vec::new());
    while let Some(first) = left.pop_first() {
        let (mut group, mut open) = (BTreeSet::new(), vec![first]);
        while let Some((x, y)) = open.pop() {
            group.insert((x, y));
            open.extend([(x + 1, y), (x - 1, y), (x, y + 1), (x, y - 1)].into_iter().filter(|next| left.remove(next)));
        }
        groups.push(group);
    }
    groups
}

pub fn middle((x, y): Square) -> Vec2 {
    vec2(x as f32, y as f32) + 0.5
}

/// Each seed with a scene on a lattice, and with a random one.
pub fn cases(default: u64) -> impl Iterator<Item = (u64, Scene, Rng)> {
    seeds(default).flat_map(|seed| [Scene::Lattice, Scene::Random].map(|scene| (seed, scene, Rng::with_seed(seed))))
}

/// A kind of input.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Scene {
    /// Small whole numbers, so that corners and edges coincide all the time.
    Lattice,
    /// Whole numbers, with shapes so large that a step of one is relinked in place.
    WideLattice,
    /// Shapes a few grid steps wide, which snapping folds.
    Tiny,
    Random,
    /// Shapes that span the grid's range.
    Huge,
}

impl Scene {
    fn size(self) -> f32 {
        match self {
            Scene::Lattice => 3.0,
            Scene::WideLattice => 12.0,
            Scene::Tiny => 12.0 / 65536.0,
            Scene::Random => 10.0,
            Scene::Huge => 200_000.0,
        }
    }

    fn is_whole(self) -> bool {
        matches!(self, Scene::Lattice | Scene::WideLattice)
    }

    pub fn point(self, rng: &mut Rng, reach: f32) -> Vec2 {
        let point = (vec2(rng.f32(), rng.f32()) * 2.0 - 1.0) * reach * self.size();
        if self.is_whole() { point.round() } else { point }
    }

    fn ring(self, rng: &mut Rng) -> Vec<Vec2> {
        let count = rng.usize(3..9);
        let reach = if rng.u8(..4) == 0 { 0.25 } else { 1.0 };
        match rng.u8(..3) {
            0 => (0..count).map(|_| self.point(rng, reach)).collect(),
            1 => {
                let [a, b] = [self.point(rng, reach), self.point(rng, reach)];
                vec![a, vec2(b.x, a.y), b, vec2(a.x, b.y)]
            }
            _ => (0..count)
                .map(|index| {
                    Vec2::from_angle(index as f32 * TAU / count as f32) * reach * self.size() * (0.4 + 0.6 * rng.f32())
                })
                .map(|point| if self.is_whole() { point.round() } else { point })
                .collect(),
        }
    }

    pub fn filled_outline(self, rng: &mut Rng) -> Outline2d {
        let fill = if rng.bool() { FillRule::EvenOdd } else { FillRule::NonZero };
        Outline2d::rings((0..1 + rng.u8(..4) / 3).map(|_| self.ring(rng)).collect::<Vec<_>>(), fill).unwrap()
    }

    pub fn outline(self, rng: &mut Rng) -> Outline2d {
        match rng.u8(..10) {
            0 => Outline2d::polyline(self.ring(rng)).unwrap(),
            1 => Outline2d::points([self.point(rng, 1.0), self.point(rng, 1.0)]).unwrap(),
            _ => self.filled_outline(rng),
        }
    }

    pub fn pose(self, rng: &mut Rng) -> Affine2 {
        let matrix = if self.is_whole() {
            Mat2::from_cols_array(
                &[[1., 0., 0., 1.], [0., 1., -1., 0.], [-1., 0., 0., 1.], [1., 0., 1., 1.]][rng.usize(..4)],
            )
        } else {
            Mat2::from_scale_angle(vec2(if rng.bool() { 1.0 } else { -0.7 }, 0.5 + rng.f32()), rng.f32() * TAU)
        };
        Affine2::from_mat2_translation(matrix, self.point(rng, 1.5))
    }

    /// `count` shapes over `spread` times the usual room. Every third is on layer 2 alone.
    pub fn model(self, rng: &mut Rng, count: u32, spread: f32) -> PlaneModel<u32> {
        let mut model = PlaneModel::default();
        for key in 0..count {
            let mut pose = self.pose(rng);
            pose.translation = self.point(rng, 1.5 * spread);
            model.insert(key, self.outline(rng), pose).unwrap();
            model.set_layers(key, Layers::new(if key % 3 == 2 { 2 } else { 1 }, u32::MAX)).unwrap();
        }
        model
    }

    /// A pose close to `pose`.
    pub fn step(self, rng: &mut Rng, mut pose: Affine2) -> Affine2 {
        if self.is_whole() {
            pose.translation += vec2(rng.i8(-1..=1).into(), rng.i8(-1..=1).into());
        } else {
            pose.translation += self.point(rng, 0.12);
            pose.matrix2 *= Mat2::from_angle((rng.f32() - 0.5) * 0.1);
        }
        pose
    }
}
